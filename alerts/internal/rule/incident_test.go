package rule

import (
	"fmt"
	"slices"
	"testing"
)

// report gives an incident troubles of these sizes, and returns what was raised.
func report(s *Series, c *Incident, how Paging, sizes []float64, signs ...string) (words []string) {
	for _, size := range sizes {
		a := s.NewAlert(Label{"r", Warning})
		a.Size = size
		s.Report(c, how, a, signs...)
	}
	for _, a := range s.HandOver(nil) {
		words = append(words, fmt.Sprint(a.State, " ", a.Severity, " ", a.Size))
	}
	return words
}

func TestAnIncidentPagesAgainWhenItDoublesOrGainsASign(t *testing.T) {
	s, c := &Series{Watch: &Watch{}}, new(Incident)
	got := report(s, c, Paging{}, []float64{1.5, 2.9, 1, 3, 5.9, 6, 4}, "a")
	first := c.Open.Incident
	got = append(got, report(s, c, Paging{}, []float64{2, 2.5}, "b")...)
	got = append(got, report(s, c, Paging{}, []float64{3}, "a", "b")...)
	want := []string{"firing warning 1.5", "firing critical 3", "firing critical 6", "firing critical 2"}
	if now := c.Current(); !slices.Equal(got, want) || now.Size != 3 || now.ID != c.Open.ID || now.Incident != first || now.Severity != Critical {
		t.Errorf("got %q, and it stands at %+v", got, now)
	}
}

func TestAnIncidentOfAnEarlierReleaseDoesNotPageForItsUpgrade(t *testing.T) {
	c := &Incident{Open: &Alert{ID: "x", Incident: "x", State: Firing, Severity: Warning}}
	if got := report(&Series{Watch: &Watch{}}, c, Paging{}, []float64{9, 18}, "a"); !slices.Equal(got, []string{"firing critical 18"}) {
		t.Error(got)
	}
}

func TestAHistoricalEpisodeMutesNoLiveOne(t *testing.T) {
	s, c := &Series{Watch: &Watch{}, Historical: true}, new(Incident)
	report(s, c, Paging{Events: true}, []float64{8})
	s.Historical = false
	s.GoLive(c)
	if got := report(s, c, Paging{Events: true}, []float64{1}); !slices.Equal(got, []string{"event warning 1"}) || c.Open.Historical {
		t.Error(got)
	}
}
