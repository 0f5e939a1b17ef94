package main

import (
	"fmt"
	"io"
	"os"
	"sync"
	"sync/atomic"
	"time"
)

// progress keeps a line about long work on a terminal, and writes nothing to
// anything else.
type progress struct {
	samples atomic.Int64
	stop    func() // wipes the line; may be called again
}

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	if !ok {
		return false
	}
	info, err := file.Stat()
	return err == nil && info.Mode()&os.ModeCharDevice != 0
}

func startProgress(w io.Writer, doing string) *progress {
	p := &progress{stop: func() {}}
	if !isTerminal(w) {
		return p
	}
	done := make(chan struct{})
	var drawing sync.WaitGroup
	drawing.Go(func() { p.draw(w, doing, done) })
	p.stop = sync.OnceFunc(func() {
		close(done)
		drawing.Wait()
	})
	return p
}

func (p *progress) draw(w io.Writer, doing string, done <-chan struct{}) {
	ticker := time.NewTicker(500 * time.Millisecond)
	defer ticker.Stop()
	start, shown := time.Now(), 0
	for {
		select {
		case <-ticker.C:
			line := fmt.Sprintf("%s: %s samples, %.0f s", doing, grouped(p.samples.Load()), time.Since(start).Seconds())
			shown = len(line)
			fmt.Fprint(w, line, "\r")
		case <-done:
			if shown > 0 {
				fmt.Fprintf(w, "%*s\r", shown, "")
			}
			return
		}
	}
}
