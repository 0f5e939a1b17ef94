package engine

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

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
	dst = append(appendKey(dst, "models"), '{')
	for i := range e.Models {
		if f := &e.Models[i]; f.Status != "" {
			dst = f.appendJSON(appendKey(dst, f.Name))
		}
	}
	return append(appendDependence(append(dst, '}'), &e.Dependence), '}')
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
	dst = append(appendKey(dst, "params"), '{')
	for _, p := range f.Params {
		if finite(p.Value) {
			dst = appendField(append(appendKey(dst, p.Name), '{'), "value", p.Value)
			dst = append(appendField(appendField(appendField(dst, "se", p.SE), "lo", p.Lo), "hi", p.Hi), '}')
		}
	}
	return append(dst, "}}"...)
}

func appendDependence(dst []byte, d *rolling.DependenceValues) []byte {
	if len(d.Lags) == 0 && len(d.FLOM) == 0 {
		return dst
	}
	dst = append(dst, `,"dependence":{"lags":[`...)
	for _, lag := range d.Lags {
		dst = strconv.AppendInt(appendComma(dst), int64(lag), 10)
	}
	dst = append(dst, ']')
	for _, m := range measures(d) {
		if len(*m.values) == 0 || slices.ContainsFunc(*m.values, func(x float64) bool { return !finite(x) }) {
			continue
		}
		dst = append(appendKey(dst, m.key), '[')
		for _, x := range *m.values {
			dst = strconv.AppendFloat(appendComma(dst), x, 'g', -1, 64)
		}
		dst = append(dst, ']')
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
	if !finite(x) {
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

// UnmarshalJSON reads a message, keeping the order of its models and
// parameters. It ignores fields that it does not know.
func (e *Estimate) UnmarshalJSON(data []byte) error {
	var message struct {
		Type, Watch, Series string
		Seq                 int64
		Time                time.Time
		N                   int
		Models              json.RawMessage
		Dependence          rolling.DependenceValues
	}
	if err := json.Unmarshal(data, &message); err != nil {
		return err
	}
	if message.Type != "estimate" {
		return fmt.Errorf(`the message has type %q, not "estimate"`, message.Type)
	}
	d := &message.Dependence
	for _, m := range measures(d) {
		want := len(d.Lags)
		if m.values == &d.Orders || m.values == &d.FLOM {
			want = len(d.Orders)
		}
		if n := len(*m.values); n != 0 && n != want {
			return fmt.Errorf("dependence.%s has %d values, not %d", m.key, n, want)
		}
	}
	*e = Estimate{message.Watch, message.Series, message.Seq, message.Time, message.N, nil, message.Dependence}
	return eachMember(message.Models, func(name string, value *json.Decoder) error {
		fit, err := decodeFit(name, value)
		e.Models = append(e.Models, fit)
		return err
	})
}

func decodeFit(name string, from *json.Decoder) (ModelFit, error) {
	unknown := math.NaN()
	message := struct {
		ModelFit
		Params json.RawMessage
	}{ModelFit: ModelFit{LogLik: unknown, AIC: unknown}}
	if err := from.Decode(&message); err != nil {
		return ModelFit{}, err
	}
	fit := message.ModelFit
	fit.Name = name
	err := eachMember(message.Params, func(name string, value *json.Decoder) error {
		p := Param{name, unknown, unknown, unknown, unknown}
		err := value.Decode(&p)
		fit.Params = append(fit.Params, p)
		return err
	})
	return fit, err
}

// eachMember visits the members of a JSON object in order. visit decodes the value.
func eachMember(object json.RawMessage, visit func(key string, value *json.Decoder) error) error {
	if len(object) == 0 {
		return nil
	}
	decoder := json.NewDecoder(bytes.NewReader(object))
	if open, err := decoder.Token(); err != nil || open != json.Delim('{') {
		return errors.New("models and params must be JSON objects")
	}
	for decoder.More() {
		key, err := decoder.Token()
		if err == nil {
			err = visit(fmt.Sprint(key), decoder)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
