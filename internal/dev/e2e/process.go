// Package e2e tests the built binary against real NATS servers. Its harness is
// for any package's tests: call [Main] from TestMain, and start with [NewDaemon].
package e2e

import (
	"bytes"
	"flag"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/internal/dev/testenv"
)

// binaryVariable holds the path of the binary under test. If it is already set,
// nothing is built.
const binaryVariable = "OUWATCH_TEST_BINARY"

// patience is generous, for loaded machines. No test that passes waits it out.
const patience = 2 * time.Minute

// Main builds ouwatch, runs a package's tests, and returns their exit status.
func Main(m *testing.M) int {
	if path := os.Getenv(natsVariable); path != "" {
		return serveNATS(path)
	}
	if os.Getenv(binaryVariable) == "" {
		dir, err := os.MkdirTemp("", "ouwatch-e2e")
		if err != nil {
			fmt.Fprintln(os.Stderr, err)
			return 1
		}
		defer os.RemoveAll(dir)
		binary := filepath.Join(dir, "ouwatch.exe") // a name that every system runs
		build := exec.Command("go", "build", "-o", binary, "./cmd/ouwatch")
		build.Dir, build.Stderr = testenv.Root(), os.Stderr
		if err := build.Run(); err != nil {
			fmt.Fprintln(os.Stderr, "cannot build ouwatch:", err)
			return 1
		}
		os.Setenv(binaryVariable, binary)
	}
	// The tests mostly wait, for leases and retries. A flag that is given overrides this.
	_ = flag.Set("test.parallel", strconv.Itoa(max(runtime.GOMAXPROCS(0), 5)))
	return m.Run()
}

// Eventually waits until a condition holds.
func Eventually(tb testing.TB, what string, holds func() bool) {
	tb.Helper()
	for started := time.Now(); !holds(); {
		waited := time.Since(started)
		if waited > patience {
			tb.Fatal("timed out waiting until", what)
		}
		time.Sleep(min(10*time.Millisecond+waited/10, 250*time.Millisecond)) // a long wait costs little CPU
	}
}

// Check ends a test on an error.
func Check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// FreeAddress returns an unused host:port on loopback. The port is below those
// that the system hands out, so it stays free while its server restarts.
func FreeAddress(tb testing.TB) string {
	tb.Helper()
	for range 100 {
		if l, err := net.Listen("tcp", fmt.Sprintf("127.0.0.1:%d", 12000+rand.IntN(20000))); err == nil {
			defer l.Close()
			return l.Addr().String()
		}
	}
	tb.Fatal("no port is free")
	return ""
}

// Buffer is text that one goroutine writes while another reads.
type Buffer struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (b *Buffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

func (b *Buffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}

// Has reports whether the text so far holds a piece.
func (b *Buffer) Has(piece string) bool { return strings.Contains(b.String(), piece) }

// Process is a running program. It is killed when its test ends, and a failed
// test shows the end of its standard error.
type Process struct {
	Stdout, Stderr Buffer
	Cmd            *exec.Cmd

	tb     testing.TB
	exited chan struct{}
}

// Command returns an ouwatch command that runs in an empty folder.
func Command(tb testing.TB, args ...string) *exec.Cmd {
	cmd := exec.Command(os.Getenv(binaryVariable), args...)
	cmd.Dir = tb.TempDir()
	return cmd
}

// WithBinary calls f, in which commands and daemons run another build of ouwatch.
func WithBinary(path string, f func()) {
	defer os.Setenv(binaryVariable, os.Getenv(binaryVariable))
	os.Setenv(binaryVariable, path)
	f()
}

// Start starts a command.
func Start(tb testing.TB, cmd *exec.Cmd) *Process {
	tb.Helper()
	p := &Process{Cmd: cmd, tb: tb, exited: make(chan struct{})}
	cmd.Stdout, cmd.Stderr = &p.Stdout, &p.Stderr
	dieWithTests(cmd)
	Check(tb, cmd.Start())
	go func() {
		defer close(p.exited)
		_ = cmd.Wait() // Wait gives the status
	}()
	tb.Cleanup(func() {
		p.Kill()
		if text := p.Stderr.String(); tb.Failed() && text != "" {
			tb.Logf("%s, process %d:\n%s", cmd.Args[1:], cmd.Process.Pid, text[max(len(text)-4000, 0):])
		}
	})
	return p
}

// Run runs an ouwatch command that must succeed, and returns its output.
func Run(tb testing.TB, args ...string) string {
	tb.Helper()
	p := Start(tb, Command(tb, args...))
	if status := p.Wait(); status != 0 {
		tb.Fatalf("ouwatch %s: exit status %d", args, status)
	}
	return p.Stdout.String()
}

// Exited reports whether the process has ended.
func (p *Process) Exited() bool {
	select {
	case <-p.exited:
		return true
	default:
		return false
	}
}

// Wait returns the exit status, or -1 after a signal.
func (p *Process) Wait() int {
	p.tb.Helper()
	Eventually(p.tb, "the process exits", p.Exited)
	return p.Cmd.ProcessState.ExitCode()
}

// Until is [Eventually], but fails at once if the process ends first.
func (p *Process) Until(what string, holds func() bool) {
	p.tb.Helper()
	Eventually(p.tb, what, func() bool {
		p.tb.Helper()
		exited, ok := p.Exited(), holds()
		if exited && !ok {
			p.tb.Fatal("the process exited before", what)
		}
		return ok
	})
}

// WaitLog waits until standard error holds a piece of text.
func (p *Process) WaitLog(piece string) {
	p.tb.Helper()
	p.Until(fmt.Sprintf("the log says %q", piece), func() bool { return p.Stderr.Has(piece) })
}

// Signal sends a signal.
func (p *Process) Signal(s os.Signal) {
	p.tb.Helper()
	Check(p.tb, p.Cmd.Process.Signal(s))
}

// Stop sends SIGTERM, and expects a clean exit.
func (p *Process) Stop() {
	p.tb.Helper()
	p.Signal(syscall.SIGTERM)
	if status := p.Wait(); status != 0 {
		p.tb.Fatalf("exit status %d after SIGTERM", status)
	}
}

// Kill is kill -9.
func (p *Process) Kill() {
	_ = p.Cmd.Process.Kill() // it may have exited
	<-p.exited
}
