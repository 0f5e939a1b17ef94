//go:build unix

package e2e

import (
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/internal/dev/testenv"
)

// buildWithToys builds ouwatch with a toy model, rule and derived series. Each is one
// new file and one new line in its registry; the checkout is left as it is.
func buildWithToys(t *testing.T) (binary string) {
	dir, replace := t.TempDir(), map[string]string{}
	for toy, registry := range map[string][2]string{
		"model":   {"internal/model/registry/registry.go", "return []*model.Spec{\n"},
		"rule":    {"alerts/registry.go", "return []rule.Kind{\n"},
		"derived": {"engine/registry.go", "return []derived.Kind{\n"},
	} {
		path, list := filepath.Join(testenv.Root(), registry[0]), registry[1]
		source, err := os.ReadFile(path)
		Check(t, err)
		replace[path] = filepath.Join(dir, toy+".go")
		Check(t, os.WriteFile(replace[path], []byte(strings.Replace(string(source), list, list+"toy(),\n", 1)), 0o600))
		replace[filepath.Join(filepath.Dir(path), "toy.go")], err = filepath.Abs("testdata/toys/" + toy + ".go.txt")
		Check(t, err)
	}
	overlay, err := json.Marshal(map[string]any{"Replace": replace})
	Check(t, errors.Join(err, os.WriteFile(filepath.Join(dir, "overlay.json"), overlay, 0o600)))
	binary = filepath.Join(dir, "ouwatch")
	build := exec.Command("go", "build", "-overlay", filepath.Join(dir, "overlay.json"), "-o", binary, "./cmd/ouwatch")
	build.Dir = testenv.Root()
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	return binary
}

const toyWatch = `
[[watch]]
name = "w"
subject = "in.>"
models = ["toy"]
hop = 5
min_samples = 5
toy_step = 10
toy_total = "a"

[[watch.alert]]
rule = "toy_rule"
sum = 200
`

// The series a is 1 throughout, so ~total counts 1, 2, 3, …, which add up to 210 at
// the 20th sample. It gets there only if all three toys keep their state through a restart.
func TestToysNeedOnlyTheirRegistries(t *testing.T) {
	WithBinary(buildWithToys(t), func() {
		help := Run(t, "replay", "--help")
		for _, want := range []string{"--toy-step", "--toy-total", "toy_rule", "toy, "} {
			if !strings.Contains(help, want) {
				t.Errorf("the help lacks %q", want)
			}
		}
		d := NewDaemon(t, toyWatch)
		for half := range 2 {
			d.Start()
			conn := Connect(t, d.NATS)
			for range 10 {
				Check(t, conn.Publish("in.a", []byte("1")))
			}
			d.WaitMetric(float64(20*(half+1)), "ouwatch_estimate", `series="~total"`, `model="toy"`, `param="fits"`)
			if half == 0 {
				d.Stop()
			}
		}
		d.WaitMetric(1, "ouwatch_alerts_total", `rule="toy_rule"`)
		for path, want := range map[string]string{"/plots?watch=w&series=~total": "the toy's count", "/api/v1/alerts": "~total adds up to 210"} {
			d.Until(path+" has "+want, func() bool {
				_, page := d.Get(path)
				return strings.Contains(page, want)
			})
		}
	})
}
