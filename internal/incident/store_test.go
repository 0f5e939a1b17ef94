package incident

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
)

func alert(series, id, incident, state, severity string) alerts.Alert {
	return alerts.Alert{Watch: "w", Series: series, Rule: "r", ID: id, Incident: incident, State: state, Severity: severity, Message: id}
}

func firing(series string) alerts.Alert {
	return alert(series, series, series, alerts.Firing, alerts.Warning)
}

func worse(series string) alerts.Alert {
	return alert(series, series+" worse", series, alerts.Firing, alerts.Critical)
}

func resolved(series string) alerts.Alert {
	return alert(series, series+" over", series, alerts.Resolved, alerts.Warning)
}

// inBubble runs a test in synctest's time, with a store that has the watch w.
func inBubble(t *testing.T, test func(*testing.T, *Store)) {
	synctest.Test(t, func(t *testing.T) {
		s := NewStore()
		s.SetWatches(map[string]Sensors{"w": {}})
		test(t, s)
	})
}

// expectOpen compares the messages of the open incidents, the worst first.
func expectOpen(t *testing.T, s *Store, want ...string) {
	t.Helper()
	var got []string
	for _, sum := range s.Summaries() {
		got = append(got, sum.Message)
	}
	if !slices.Equal(got, want) {
		t.Errorf("open: %q, want %q", got, want)
	}
}

func decide(t *testing.T, s *Store, change func(*Decisions) error) {
	t.Helper()
	d, err := s.Decide(change)
	if err != nil {
		t.Fatal(err)
	}
	s.Adopt(d)
}

func ack(t *testing.T, s *Store, id string) {
	t.Helper()
	sum, found := s.Find(id)
	if !found {
		t.Fatal("nothing is open as", id)
	}
	decide(t, s, func(d *Decisions) error { d.Acknowledge(sum); return nil })
}

func silence(t *testing.T, s *Store, pattern, length string) {
	t.Helper()
	decide(t, s, func(d *Decisions) error {
		silence, err := SilenceRequest{Watch: "w", Pattern: pattern, For: length}.Silence(fmt.Sprint(len(d.Silences)))
		if err == nil {
			_, err = d.AddSilence(silence)
		}
		return err
	})
}

func TestIncidentLastsFromItsFirstAlertToItsResolution(t *testing.T) {
	inBubble(t, func(t *testing.T, s *Store) {
		s.Restore([]alerts.Alert{firing("b")})
		for _, a := range []alerts.Alert{firing("a"), worse("a"), firing("a")} { // a replay raises one again
			s.Apply(a)
		}
		expectOpen(t, s, "a worse", "b")
		now := worse("a")
		now.Message = "a is far out"
		s.Update([]alerts.Alert{now})
		time.Sleep(100 * EventTime)
		expectOpen(t, s, "a is far out", "b")
		s.Apply(resolved("a"))
		expectOpen(t, s, "b")
	})
}

func TestEventIsOpenForATimeAfterItsLatestPage(t *testing.T) {
	inBubble(t, func(t *testing.T, s *Store) {
		past := alert("a", "past", "", alerts.Event, alerts.Critical)
		past.Historical = true
		s.Apply(past)
		s.Apply(alert("a", "split", "", alerts.Event, alerts.Info))
		s.Apply(alert("a", "shock", "", alerts.Event, alerts.Warning))
		time.Sleep(EventTime - time.Minute)
		s.Apply(alert("a", "larger", "shock", alerts.Event, alerts.Critical))
		time.Sleep(EventTime - time.Minute)
		expectOpen(t, s, "larger")
		time.Sleep(2 * time.Minute)
		expectOpen(t, s)
	})
}

func TestBadPrintTakesBackOnlyItsOwnPage(t *testing.T) {
	inBubble(t, func(t *testing.T, s *Store) {
		s.Apply(alert("a", "shock", "", alerts.Event, alerts.Warning))
		s.Apply(alert("a", "larger", "shock", alerts.Event, alerts.Critical))
		s.Apply(alert("a", "bad print", "shock", alerts.Event, alerts.Info))
		expectOpen(t, s, "shock")
		s.Apply(alert("a", "another", "shock", alerts.Event, alerts.Info))
		expectOpen(t, s)
	})
}

func TestHistoricalIncidentIsListedOnlyOnceItIsLive(t *testing.T) {
	inBubble(t, func(t *testing.T, s *Store) {
		past := firing("a")
		past.Historical = true
		s.Apply(past)
		if expectOpen(t, s); len(s.Firing("w", "a")) != 1 {
			t.Error("the dashboard lacks it")
		}
		s.Apply(worse("a"))
		expectOpen(t, s, "a worse")
	})
}

func TestEngineIsRightWhereTheLogHasGotFurther(t *testing.T) {
	inBubble(t, func(t *testing.T, s *Store) {
		opened := time.Now().Add(-time.Hour)
		for _, a := range []alerts.Alert{firing("a"), worse("a"), firing("lost")} {
			s.Recall(a, opened)
		}
		s.Restore([]alerts.Alert{firing("a")})
		time.Sleep(2 * orphanTime)
		if expectOpen(t, s, "a"); !s.Summaries()[0].Since.Equal(opened) {
			t.Errorf("got %+v", s.Summaries())
		}
	})
}

func TestAnotherMembersIncidentLastsWhileItSpeaksOfIt(t *testing.T) {
	inBubble(t, func(t *testing.T, s *Store) {
		other, foreign := NewStore(), firing("foreign")
		foreign.Watch = "of another daemon"
		other.Restore([]alerts.Alert{firing("a"), foreign})
		for range 3 {
			var heard []Incident
			data, _ := json.Marshal(other.Own())
			if err := json.Unmarshal(data, &heard); err != nil {
				t.Fatal(err)
			}
			s.Merge(heard)
			time.Sleep(orphanTime - time.Second)
			expectOpen(t, s, "a")
		}
		time.Sleep(2 * time.Second)
		expectOpen(t, s)
	})
}

func TestWhichSeriesAreAxes(t *testing.T) {
	vector := Sensors{Fields: []string{"DE", "FE"}, Vector: true}
	for _, c := range []struct {
		sensors        Sensors
		series, sensor string
	}{
		{Sensors{}, "pump7.x", "pump7"},
		{Sensors{}, "hall.pump7.acc_z", "hall.pump7"},
		{Sensors{Fields: []string{"acc.X"}}, "pump7.acc.X", "pump7"},
		{vector, "motor.DE", "motor"},
		{vector, "motor.magnitude", "motor"},
		{Sensors{}, "BRK.B", "BRK.B"},
		{Sensors{}, "NYSE.X", "NYSE.X"},
		{Sensors{}, "x", "x"},
		{Sensors{Fields: []string{"BTC", "ETH"}}, "prices.BTC", "prices.BTC"},
	} {
		if got := c.sensors.of(c.series); got != c.sensor {
			t.Errorf("%s is of %s, want %s", c.series, got, c.sensor)
		}
	}
}

func TestAcknowledgementEndsWhenTheIncidentWorsensOrSpreads(t *testing.T) {
	inBubble(t, func(t *testing.T, s *Store) {
		for _, a := range []alerts.Alert{firing("p.x"), firing("p.y"), worse("p.x")} {
			s.Apply(a)
			if got := s.Summaries(); len(got) != 1 || got[0].Acked || got[0].ID != "p.x" {
				t.Errorf("after %s: %+v", a.ID, got)
			}
			ack(t, s, a.ID)
			time.Sleep(2 * ackTime)
			if silence(t, s, "other", "1h"); !s.Summaries()[0].Acked {
				t.Errorf("%s is not acknowledged", a.ID)
			}
		}
	})
}

func TestEndOfAnIncidentIsSilencedOnlyIfAllOfItWas(t *testing.T) {
	inBubble(t, func(t *testing.T, s *Store) {
		s.Apply(firing("p.x"))
		time.Sleep(time.Minute)
		silence(t, s, "p", "1h")
		s.Apply(firing("p.y"))
		time.Sleep(50 * time.Minute)
		silence(t, s, "p.?", "1h")
		time.Sleep(20 * time.Minute)
		s.Apply(resolved("p.x"))
		s.Apply(resolved("p.y"))
		if s.Silences(resolved("p.x")) || !s.Silences(resolved("p.y")) || !s.Silences(worse("p.x")) || s.Silences(firing("p2")) {
			t.Error("the wrong alerts are silenced")
		}
	})
}

func TestWhatFallsDue(t *testing.T) {
	inBubble(t, func(t *testing.T, s *Store) {
		q := DueQuery{After: time.Now(), Repeat: 4 * time.Hour}
		expect := func(after time.Duration, want string) {
			t.Helper()
			time.Sleep(after)
			var got []string
			for _, due := range s.Due(q) {
				got = append(got, fmt.Sprint(due.Alert.ID, " ", due.Reminder))
			}
			if slices.Sort(got); strings.Join(got, ", ") != want {
				t.Errorf("due: %q, want %q", got, want)
			}
			q.After = time.Now()
		}
		s.Apply(firing("open"))
		s.Apply(firing("muted, seen"))
		ack(t, s, "muted, seen")
		silence(t, s, "muted*", "5h")
		expect(time.Hour, "")
		s.Apply(firing("muted"))
		expect(3*time.Hour, "open 1")
		expect(time.Hour, "muted 0")
		expect(3*time.Hour, "open 2")
		expect(time.Hour, "muted 1")
		expect(RecentTime, "muted 7, open 8")
		q.Repeat, q.Lost = 0, time.Now().Add(time.Second)
		expect(time.Second, "muted 0, open 0")
	})
}

// The text is the stored format, and never changes.
func TestVersion1DecisionsStillOpen(t *testing.T) {
	const stored = `{"version":1,"changed":"2000-01-01T00:00:00Z","acks":{"a":{"watch":"w","pages":["a"],"at":"2000-01-01T00:00:00Z"}},` +
		`"silences":[{"id":"1","watch":"w","pattern":"b*","since":"2000-01-01T00:00:00Z","until":"2000-01-02T00:00:00Z","reason":"why"}]}`
	inBubble(t, func(t *testing.T, s *Store) {
		var d Decisions
		if err := json.Unmarshal([]byte(stored), &d); err != nil {
			t.Fatal(err)
		}
		s.Adopt(d)
		s.Adopt(Decisions{}) // from an emptied bucket
		if again, _ := json.Marshal(d); !s.IsAcked(firing("a")) || !s.Silences(firing("bb")) || string(again) != stored {
			t.Errorf("got %s", again)
		}
	})
}
