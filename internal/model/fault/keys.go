package fault

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/ouwatch/ouwatch/internal/base/setting"
	"github.com/ouwatch/ouwatch/internal/maths"
)

const rpmKey, bearingKey, ordersKey = "rpm", "bearing", "defect_orders"

// Keys returns those of a watch that describe its [Machine].
func Keys() []setting.Key {
	return []setting.Key{
		{Name: rpmKey, NamesField: true, Usage: "the shaft's `speed` in turns a minute: a number, or the column that holds it"},
		{Name: bearingKey, Usage: "the bearing's `geometry`, such as 9,7.94,39.04: rolling elements, their diameter, the pitch diameter, and optionally the contact angle"},
		{Name: ordersKey, Usage: "in place of --bearing, the `orders` that its maker lists: BPFO,BPFI and optionally BSF,FTF"},
		ClassKey,
	}
}

// Machine is what a watch says of its machine.
type Machine struct {
	RPM      float64 // 0 unless it is a number
	RPMField bool    // it comes with the samples
	Bearing  Bearing // zero if it is not known
	Class    Class
}

// ReadMachine reads a watch's [Keys].
func ReadMachine(keys map[string]any) (m Machine, err error) {
	if m.Class, _, err = ReadClass(keys); err != nil {
		return m, err
	}
	if value, set := keys[rpmKey]; set {
		field, _ := value.(string)
		m.RPM, _ = setting.Number(value)
		if _, quoted := setting.FromText(field).(float64); quoted {
			return m, fmt.Errorf("rpm = %q would name a field: write a number without quotes", field)
		}
		if m.RPMField = field != ""; !m.RPMField && !positive(m.RPM) {
			return m, fmt.Errorf("rpm = %s is no speed: give the shaft's turns a minute, or the name of the field that holds them", setting.Show(value))
		}
	}
	geometry, listed := keys[bearingKey], keys[ordersKey]
	switch {
	case geometry == nil && listed == nil:
	case geometry != nil && listed != nil:
		err = errors.New("bearing and defect_orders describe the same bearing: keep one")
	case keys[rpmKey] == nil:
		err = errors.New("a bearing's defect rates follow from the shaft's speed: add rpm")
	case geometry != nil:
		m.Bearing, err = readGeometry(geometry)
	default:
		m.Bearing, err = readOrders(listed)
	}
	return m, err
}

func positive(x float64) bool { return x > 0 && maths.Finite(x) }

// numbers returns a list of numbers, or nil if the value is anything else.
func numbers(value any) (all []float64) {
	list, _ := value.([]any)
	for _, item := range list {
		x, ok := setting.Number(item)
		if !ok || !maths.Finite(x) {
			return nil
		}
		all = append(all, x)
	}
	return all
}

func readGeometry(value any) (Bearing, error) {
	x, problem := numbers(value), ""
	if len(x) == 3 {
		x = append(x, 0)
	}
	switch {
	case len(x) != 4:
		problem = "give the number of rolling elements, their diameter, the pitch diameter and optionally the contact angle, as in [9, 7.94, 39.04]"
	case x[0] < 3 || x[0] != math.Floor(x[0]):
		problem = "the first number counts the rolling elements, of which there are at least 3"
	case x[1] <= 0 || x[1] >= x[2]:
		problem = "give the diameter of a rolling element, and then the larger pitch diameter, in one unit"
	case x[3] < 0 || x[3] > 90:
		problem = "the contact angle is in degrees, from 0 to 90"
	default:
		return Geometry(x[0], x[1], x[2], x[3]), nil
	}
	return Bearing{}, fmt.Errorf("bearing = %s: %s", setting.Show(value), problem)
}

// abbreviations are makers' names for the orders of the [Defects].
var abbreviations = [len(Defects)]string{"bpfo", "bpfi", "bsf", "ftf"}

// readOrders takes a list or a table.
func readOrders(value any) (b Bearing, err error) {
	problem := fmt.Errorf("defect_orders = %s: give the impacts in each turn of the shaft, as in [3.585, 5.415, 2.357, 0.398] "+
		"for BPFO, BPFI, BSF and FTF, or as in { bpfo = 3.585, bpfi = 5.415 }", setting.Show(value))
	if table, ok := value.(map[string]any); ok && len(table) > 0 {
		for _, name := range slices.Sorted(maps.Keys(table)) {
			at := max(slices.Index(Defects[:], name), slices.Index(abbreviations[:], strings.ToLower(name)))
			order, _ := setting.Number(table[name])
			if at < 0 || !positive(order) {
				return b, problem
			}
			b[at] = order
		}
	} else if b, ok = sortOrders(numbers(value)); !ok {
		return b, problem
	}
	b[ball] *= 2 // makers list its spin; Match also tries half, for those who list the impacts
	return b, nil
}

// sortOrders takes a list in any sequence, as makers differ. The cage's order is the one
// below 1, and the inner race's is above the outer's.
func sortOrders(list []float64) (b Bearing, ok bool) {
	if len(list) < 2 || len(list) > len(b) || slices.Min(list) <= 0 {
		return b, false
	}
	if at := slices.IndexFunc(list, func(x float64) bool { return x < 1 }); at >= 0 {
		b[cage] = list[at]
		list = slices.Delete(list, at, at+1)
	}
	if len(list) < 2 || len(list) > 3 || slices.Min(list) < 1 {
		return b, false
	}
	// The races' orders sum to the number of elements, which is whole.
	least := math.Inf(1)
	for third := len(list) - 1; third >= 0; third-- {
		races := list
		if len(list) == 3 {
			races = slices.Delete(slices.Clone(list), third, third+1)
		}
		const rounding = 0.03 // a list in the usual sequence wins unless another is better by this
		if miss := math.Abs(math.Remainder(races[0]+races[1], 1)); miss < least-rounding {
			least, b[outer], b[inner] = miss, slices.Min(races), slices.Max(races)
			if len(list) == 3 {
				b[ball] = list[third]
			}
		}
	}
	return b, true
}
