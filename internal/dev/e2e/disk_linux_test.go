package e2e

import (
	"sync"
	"testing"

	"golang.org/x/sys/unix"
)

// failWrites makes a process's writes to files fail as on a full disk, until the
// function that it returns is called.
func failWrites(t *testing.T, p *Process) (mend func()) {
	var was unix.Rlimit
	Check(t, unix.Prlimit(p.Cmd.Process.Pid, unix.RLIMIT_FSIZE, nil, &was))
	Check(t, unix.Prlimit(p.Cmd.Process.Pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Max: was.Max}, nil))
	return func() { Check(t, unix.Prlimit(p.Cmd.Process.Pid, unix.RLIMIT_FSIZE, &was, nil)) }
}

func TestEmbeddedServerRecoversFromAFullDisk(t *testing.T) {
	t.Parallel()
	ticks, hook := Ticks(4, 300), NewHook(t).Start()
	want := undisturbedPages(t, ticks)
	d := NewDaemon(t, restlessWatch+hook.Table()).Start()
	conn := Connect(t, d.NATS)
	Store(t, conn, ticks, 0, 600)

	mend := failWrites(t, d.Process)
	var publisher sync.WaitGroup
	publisher.Go(func() { Store(t, conn, ticks, 600, len(ticks)) })
	d.Until("the daemon is not ready", func() bool { return !d.Ready() })
	mend()
	publisher.Wait()
	d.WaitMetric(float64(len(ticks)), "ouwatch_samples_total")
	samePages(t, hook, want)
	d.Until("the daemon is ready", d.Ready)
}

// Only the input is written to while the disk is full, so only its stream closes.
func TestClosedStreamOfAnotherServerIsNoticed(t *testing.T) {
	t.Parallel()
	server, ticks := NewNATS(t, JetStream).Start(), Ticks(1, 20)
	d := NewDaemonOn(t, server.URL, restlessWatch).Start()
	conn := Connect(t, server.URL)
	mend := failWrites(t, server.Process)
	Publish(t, conn, ticks[0])
	server.WaitLog("critical write error")
	mend()
	d.waitStalled("store", "stores nothing until its server restarts")

	server.Kill()
	server.Start()
	Store(t, conn, ticks, 0, len(ticks))
	d.WaitMetric(float64(len(ticks)), "ouwatch_samples_total")
	d.Until("the daemon is ready", d.Ready)
}
