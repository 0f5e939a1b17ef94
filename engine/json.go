package engine

import (
	"encoding/json"
	"slices"
	"strconv"
	"time"

	"github.com/ouwatch/ouwatch/internal/maths"
	"github.com/ouwatch/ouwatch/rolling"
)

// AppendJSON appends the message to dst, on one line and without a line end. A
// number that is unknown or not finite is left out.
func (e *Estimate) AppendJSON(dst []byte) []byte {
	dst = append(dst, `{"type":"estimate"`...)
	dst = appendString(appendKey(dst, "watch"), e.Watch)
	dst = appendString(appendKey(dst, "series"), e.Series)
	dst = strconv.AppendInt(appendKey(dst, "seq"), e.Seq, 10)
	if !e.Time.IsZero() {
		dst = append(appendKey(dst, "time"), '"')
		dst = append(e.Time.UTC().AppendFormat(dst, time.RFC3339Nano), '"')
	}
	dst = strconv.AppendInt(appendKey(dst, "n"), int64(e.N), 10)
	for _, word := range [...][2]string{{"health", e.Health}, {"fault", e.Fault}, {"zone", e.Zone}} {
		if word[1] != "" {
			dst = appendString(appendKey(dst, word[0]), word[1])
		}
	}
	dst = appendWarnings(dst, e.Warnings)
	dst = append(appendKey(dst, "models"), '{')
	for i := range e.Models {
		if f := &e.Models[i]; f.Status != "" {
			dst = f.appendJSON(appendKey(dst, f.Name))
		}
	}
	dst = appendDependence(append(dst, '}'), "dependence", &e.Dependence)
	return append(appendDependence(dst, "cross", &e.Cross), '}')
}

func appendWarnings(dst []byte, warnings []Warning) []byte {
	if len(warnings) == 0 {
		return dst
	}
	dst = append(appendKey(dst, "warnings"), '[')
	for _, w := range warnings {
		dst = appendString(append(appendComma(dst), `{"code":`...), w.Code)
		dst = append(appendString(appendKey(dst, "message"), w.Message), '}')
	}
	return append(dst, ']')
}

func (f *ModelFit) appendJSON(dst []byte) []byte {
	dst = appendString(append(dst, `{"status":`...), f.Status)
	if f.Reason != "" {
		dst = appendString(appendKey(dst, "reason"), f.Reason)
	}
	dst = appendField(appendField(dst, "loglik", f.LogLik), "aic", f.AIC)
	if f.Tick > 0 {
		dst = appendField(dst, "tick", f.Tick)
	}
	if f.Misfit > 0 {
		dst = appendField(dst, misfit, f.Misfit)
	}
	dst = append(appendKey(dst, "params"), '{')
	for _, p := range f.Params {
		if maths.Finite(p.Value) {
			dst = appendField(append(appendKey(dst, p.Name), '{'), "value", p.Value)
			dst = append(appendField(appendField(appendField(dst, "se", p.SE), "lo", p.Lo), "hi", p.Hi), '}')
		}
	}
	return append(appendDetails(append(dst, '}'), f.Details), '}')
}

func appendDetails(dst []byte, details []Detail) []byte {
	if len(details) == 0 {
		return dst
	}
	dst = append(appendKey(dst, "details"), '{')
	for _, d := range details {
		dst = append(appendKey(dst, d.Name), '{')
		for _, row := range d.Rows {
			dst = append(appendKey(dst, row.Name), '{')
			for i := range min(len(d.Columns), len(row.Values)) {
				dst = appendField(dst, d.Columns[i], row.Values[i])
			}
			dst = append(dst, '}')
		}
		dst = append(dst, '}')
	}
	return append(dst, '}')
}

func appendDependence(dst []byte, key string, d *rolling.DependenceValues) []byte {
	if len(d.Lags) == 0 && len(d.FLOM) == 0 {
		return dst
	}
	dst = append(appendKey(dst, key), `{"lags":[`...)
	for _, lag := range d.Lags {
		dst = strconv.AppendInt(appendComma(dst), int64(lag), 10)
	}
	dst = append(dst, ']')
	for _, m := range measures(d) {
		if len(*m.values) == 0 || slices.ContainsFunc(*m.values, func(x float64) bool { return !maths.Finite(x) }) {
			continue
		}
		dst = append(appendKey(dst, m.key), '[')
		for _, x := range *m.values {
			dst = strconv.AppendFloat(appendComma(dst), x, 'g', -1, 64)
		}
		dst = append(dst, ']')
	}
	if d.FLOCBand > 0 {
		dst = appendField(dst, "floc_band", d.FLOCBand)
	}
	if d.CodifferenceBand > 0 {
		dst = appendField(dst, "codifference_band", d.CodifferenceBand)
	}
	return append(dst, '}')
}

// appendComma separates a member from the one before, if there is one.
func appendComma(dst []byte) []byte {
	if last := dst[len(dst)-1]; last == '{' || last == '[' {
		return dst
	}
	return append(dst, ',')
}

func appendKey(dst []byte, key string) []byte {
	return append(appendString(appendComma(dst), key), ':')
}

func appendField(dst []byte, key string, x float64) []byte {
	if !maths.Finite(x) {
		return dst
	}
	return strconv.AppendFloat(appendKey(dst, key), x, 'g', -1, 64)
}

// appendString leaves all but plain ASCII to encoding/json.
func appendString(dst []byte, s string) []byte {
	for i := range len(s) {
		if c := s[i]; c < ' ' || c > '~' || c == '"' || c == '\\' {
			quoted, _ := json.Marshal(s) // a string always encodes
			return append(dst, quoted...)
		}
	}
	return append(append(append(dst, '"'), s...), '"')
}

// MarshalJSON returns what [Estimate.AppendJSON] appends.
func (e Estimate) MarshalJSON() ([]byte, error) { return e.AppendJSON(nil), nil }
