package testenv

import (
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"
)

// witness notes how a helper ends a test.
type witness struct {
	testing.TB
	end string
}

func (w *witness) Fatal(...any)          { w.end = "failed"; runtime.Goexit() }
func (w *witness) Fatalf(string, ...any) { w.Fatal() }
func (w *witness) Skipf(string, ...any)  { w.end = "skipped"; runtime.Goexit() }

func outcome(t *testing.T, helper func(testing.TB)) string {
	w, done := &witness{t, "went on"}, make(chan struct{})
	go func() {
		defer close(done)
		helper(w)
	}()
	<-done
	return w.end
}

func TestWhatIsMissingSkipsExceptInCI(t *testing.T) {
	for ci, want := range map[string]string{"": "skipped", "true": "failed"} {
		t.Setenv("CI", ci)
		for what, helper := range map[string]func(testing.TB){
			"data":    func(tb testing.TB) { Data(tb, "no/such.csv") },
			"program": func(tb testing.TB) { Program(tb, "no-such-program") },
		} {
			if got := outcome(t, helper); got != want {
				t.Errorf("with CI=%q, a test without its %s %s", ci, what, got)
			}
		}
	}
}

func TestProgramMayHaveSeveralNames(t *testing.T) {
	if got := Program(t, "no-such-program", "go"); got != Program(t, "go") {
		t.Errorf("got %s", got)
	}
}

func TestRootHoldsTheModuleAndItsManual(t *testing.T) {
	if _, err := os.Stat(filepath.Join(Root(), "go.mod")); err != nil {
		t.Error(err)
	}
	if pages := Manual(t); pages["README.md"] == "" || pages["docs/config.md"] == "" {
		t.Errorf("the manual has %d pages, and lacks one", len(pages))
	}
}

func TestListOfWhatWasReleasedCannotBeEmpty(t *testing.T) {
	list := func(text string) string {
		path := filepath.Join(t.TempDir(), "list.txt")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	if got := Released(t, list("# note\r\n\r\na b\r\n c")); !slices.Equal(got, []string{"a b", "c"}) {
		t.Errorf("got %q", got)
	}
	empty := list("# note\n")
	if got := outcome(t, func(tb testing.TB) { Released(tb, empty) }); got != "failed" {
		t.Errorf("a test with an empty list %s", got)
	}
}
