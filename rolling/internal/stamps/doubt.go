package stamps

import "fmt"

// Doubt is what remains unsure about a series' times. The zero Doubt is none.
type Doubt struct {
	Kind Kind    `cbor:"Kind"`
	Rate float64 `cbor:"Rate"` // that the stamps show
}

// Kind is a kind of [Doubt]. The numbers are stored.
type Kind uint8

// The kinds of doubt.
const (
	NoRate    Kind = 1
	Bursts    Kind = 2
	OtherRate Kind = 3
)

// String names the cause, and the setting that helps.
func (d Doubt) String() string {
	switch d.Kind {
	case NoRate:
		return "many readings share each time, and the times are too far apart to show their rate: set rate (--rate) to the sensor's samples a second"
	case Bursts:
		return fmt.Sprintf("the times come in bursts, as when they are those of the read and not of the sample, so the readings "+
			"were spaced evenly at %.4g a second: set rate (--rate) to confirm that, or to the true rate if each burst is a snapshot", d.Rate)
	case OtherRate:
		return fmt.Sprintf("the times show %.4g readings a second, but the declared rate is used: check rate (--rate)", d.Rate)
	}
	return ""
}
