package output

import (
	"fmt"
	"io"
	"os"
	"sync"
	"sync/atomic"
	"time"
)

// Progress keeps a line about long work on a terminal. Anything else gets a plain
// line now and then, about a task whose size is known or if logged is set.
type Progress struct {
	Samples atomic.Int64
	Logged  atomic.Bool
	task    atomic.Pointer[task]
	Stop    func() // wipes the line; may be called again
}

type task struct {
	name        string
	done, total int
}

// Report is the engine's Inference.Progress.
func (p *Progress) Report(name string, done, total int) { p.task.Store(&task{name, done, total}) }

// IsTerminal reports whether w is a terminal.
func IsTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	if !ok {
		return false
	}
	info, err := file.Stat()
	return err == nil && info.Mode()&os.ModeCharDevice != 0
}

// StartProgress reports on w until Stop.
func StartProgress(w io.Writer, doing string) *Progress {
	p, done := new(Progress), make(chan struct{})
	var drawing sync.WaitGroup
	drawing.Go(func() { p.draw(w, doing, done) })
	p.Stop = sync.OnceFunc(func() {
		close(done)
		drawing.Wait()
	})
	return p
}

func (p *Progress) draw(w io.Writer, doing string, done <-chan struct{}) {
	terminal, every := IsTerminal(w), 5*time.Second
	if terminal {
		every = 500 * time.Millisecond
	}
	ticker := time.NewTicker(every)
	defer ticker.Stop()
	start, shown := time.Now(), 0
	for {
		select {
		case <-ticker.C:
			state, t := Grouped(p.Samples.Load())+" samples", p.task.Load()
			if t != nil {
				state = fmt.Sprintf("%s of %s %s", Grouped(int64(t.done)), Grouped(int64(t.total)), t.name)
			}
			line := fmt.Sprintf("%s: %s, %.0f s", doing, state, time.Since(start).Seconds())
			if terminal {
				shown = max(shown, len(line))
				fmt.Fprintf(w, "%-*s\r", shown, line)
			} else if t != nil || p.Logged.Load() {
				fmt.Fprintln(w, line)
			}
		case <-done:
			if shown > 0 {
				fmt.Fprintf(w, "%*s\r", shown, "")
			}
			return
		}
	}
}
