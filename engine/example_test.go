package engine_test

import (
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/rolling"
)

// A sensor's noise turns from Gaussian (α = 2) to Cauchy (α = 1).
func Example() {
	e, err := engine.New(engine.Config{
		Name:   "vibration",
		Window: rolling.Extent{Samples: 5000},
		Hop:    rolling.Extent{Samples: 5000},
	}, engine.Sink{
		Estimate: func(est *engine.Estimate) {
			if alpha, ok := est.Model("stable").Param("alpha"); ok {
				fmt.Printf("%s at sample %d: alpha is %.1f\n", est.Series, est.Seq, alpha.Value)
			}
		},
		Alert: func(a alerts.Alert) {
			if a.Rule == alerts.TailShift {
				fmt.Println(a.Series, a.Rule, a.Direction)
			}
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	rng := rand.New(rand.NewPCG(1, 2))
	for range 5000 {
		e.Push(engine.Sample{Series: "pump7", Value: rng.NormFloat64()})
	}
	for range 5000 {
		e.Push(engine.Sample{Series: "pump7", Value: 0.7 * math.Tan(math.Pi*rng.Float64())})
	}
	e.Flush()
	// Output:
	// pump7 at sample 5000: alpha is 2.0
	// pump7 tail_shift down
	// pump7 at sample 10000: alpha is 1.0
}
