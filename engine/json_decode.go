package engine

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/rolling"
)

// UnmarshalJSON reads a message, keeping the order of its models and
// parameters. It ignores fields that it does not know.
func (e *Estimate) UnmarshalJSON(data []byte) error {
	var message struct {
		Type, Watch, Series string
		Seq                 int64
		Time                time.Time
		N                   int
		Models              json.RawMessage
		Dependence, Cross   rolling.DependenceValues
		Warnings            []Warning
		Health, Fault, Zone string
	}
	if err := json.Unmarshal(data, &message); err != nil {
		return err
	}
	if message.Type != "estimate" {
		return fmt.Errorf(`the message has type %q, not "estimate"`, message.Type)
	}
	if err := errors.Join(checkLengths("dependence", &message.Dependence), checkLengths("cross", &message.Cross)); err != nil {
		return err
	}
	*e = Estimate{
		Watch: message.Watch, Series: message.Series, Seq: message.Seq, Time: message.Time, N: message.N,
		Dependence: message.Dependence, Cross: message.Cross, Warnings: message.Warnings,
		Health: message.Health, Fault: message.Fault, Zone: message.Zone,
	}
	return eachMember(message.Models, func(name string, value *json.Decoder) error {
		fit, err := decodeFit(name, value)
		e.Models = append(e.Models, fit)
		return err
	})
}

func checkLengths(key string, d *rolling.DependenceValues) error {
	for _, m := range measures(d) {
		want := len(d.Lags)
		if m.values == &d.Orders || m.values == &d.FLOM {
			want = len(d.Orders)
		}
		if n := len(*m.values); n != 0 && n != want {
			return fmt.Errorf("%s.%s has %d values, not %d", key, m.key, n, want)
		}
	}
	return nil
}

func decodeFit(name string, from *json.Decoder) (ModelFit, error) {
	unknown := math.NaN()
	message := struct {
		ModelFit
		Params, Details json.RawMessage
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
	return fit, errors.Join(err, eachMember(message.Details, func(name string, value *json.Decoder) error {
		detail, err := decodeDetail(name, value)
		fit.Details = append(fit.Details, detail)
		return err
	}))
}

// decodeDetail takes a table's columns in the order that they first appear.
func decodeDetail(name string, from *json.Decoder) (Detail, error) {
	d := Detail{Name: name}
	err := readMembers(from, func(row string, from *json.Decoder) error {
		d.Rows = append(d.Rows, DetailRow{row, slices.Repeat([]float64{math.NaN()}, len(d.Columns))})
		return readMembers(from, func(column string, from *json.Decoder) error {
			if !slices.Contains(d.Columns, column) {
				d.Columns = append(d.Columns, column)
				for i := range d.Rows {
					d.Rows[i].Values = append(d.Rows[i].Values, math.NaN())
				}
			}
			return from.Decode(&d.Rows[len(d.Rows)-1].Values[slices.Index(d.Columns, column)])
		})
	})
	return d, err
}

// eachMember visits the members of a JSON object in order. visit decodes the value.
func eachMember(object json.RawMessage, visit func(key string, value *json.Decoder) error) error {
	if len(object) == 0 {
		return nil
	}
	return readMembers(json.NewDecoder(bytes.NewReader(object)), visit)
}

// readMembers is eachMember for the object that a decoder reads next.
func readMembers(decoder *json.Decoder, visit func(key string, value *json.Decoder) error) error {
	if open, err := decoder.Token(); err != nil || open != json.Delim('{') {
		return errors.New("models, params and details must be JSON objects")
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
	_, err := decoder.Token()
	return err
}
