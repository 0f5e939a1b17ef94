package e2e

import (
	"os"
	"strings"
	"testing"
)

func TestMain(m *testing.M) { os.Exit(Main(m)) }

// refused runs a command that must fail with a status, and say something.
func refused(t *testing.T, p *Process, status int, says string) {
	t.Helper()
	if got := p.Wait(); got != status || !p.Stderr.Has(says) {
		t.Errorf("exit status %d, want %d with %q", got, status, says)
	}
}

func parseLines(text, kind string) (messages []Message) {
	for line := range strings.Lines(text) {
		if m := ParseMessage(strings.TrimSpace(line)); m.Type == kind {
			messages = append(messages, m)
		}
	}
	return messages
}
