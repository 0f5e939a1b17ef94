package glob

import "testing"

func TestOnlyStarsAndQuestionMarksAreSpecial(t *testing.T) {
	for _, c := range []struct {
		pattern, name string
		want          bool
	}{
		{"pump7*", "pump7.x", true}, {"pump7*", "pump7", true}, {"pump7*", "a.pump7", false}, {"pump7", "pump70", false},
		{"*", "EUR/USD\n", true}, {"?", "é", true}, {"?", "", false}, {"a?c", "a\xffc", true},
		{"a.b", "axb", false}, {"^GSPC[1]", "^GSPC[1]", true}, {`a\*`, "a*", true}, {`a\*`, "ab", false}, {`a\\*`, `a\b`, true},
	} {
		if p, err := Compile(c.pattern); err != nil || p.Match(c.name) != c.want {
			t.Errorf("%q on %q: want %v (error %v)", c.pattern, c.name, c.want, err)
		}
	}
}

func TestBadPatternsAreRefused(t *testing.T) {
	for _, pattern := range []string{"", `a\`, "\xff"} {
		if _, err := Compile(pattern); err == nil {
			t.Errorf("%q is accepted", pattern)
		}
	}
}
