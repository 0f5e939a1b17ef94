package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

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

func TestStopOnAFullDiskSaysWhatIsLost(t *testing.T) {
	t.Parallel()
	hook := NewHook(t).Start()
	d := NewDaemon(t, strings.Replace(limitWatch, "durable = true", "", 1)+hook.Table()).Start()
	conn := Connect(t, d.NATS)
	failWrites(t, d.Process)
	Publish(t, conn, level("a", 0, 12)...)
	hook.Wait(1)
	began := time.Now()
	d.Signal(syscall.SIGTERM)
	refused(t, d.Process, 1, "1 alert could not be stored")
	t.Log("it stopped after", time.Since(began))
}

// The daemon gets a small disk of its own, in namespaces that need no privilege.
func TestStartOnAFullDisk(t *testing.T) {
	t.Parallel()
	if exec.Command("unshare", "-rm", "true").Run() != nil {
		t.Skip("needs unshare, and user namespaces, which containers often forbid")
	}
	for _, free := range []string{"0", "64"} { // KiB
		t.Run(free, func(t *testing.T) {
			t.Parallel()
			hook := NewHook(t).Start()
			d := NewDaemon(t, "state.checkpoint_interval = '100ms'\n"+strings.Replace(limitWatch, "durable = true", "", 1)+hook.Table())
			cmd := exec.Command("unshare", "-rm", "sh", "-ec", `mkdir ouwatch-data; mount -t tmpfs -o size=32m tmpfs ouwatch-data
				fallocate -l $((32 * 1024 - $2))K ouwatch-data/ballast; exec "$1" run`, "sh", os.Getenv(binaryVariable), free)
			cmd.Dir = filepath.Dir(d.Config)
			d.Process = Start(t, cmd)
			d.WaitLog("the disk is full")
			d.Until("it has tried to start", func() bool { return d.Ready() || d.Stderr.Has("no space left") })
			Check(t, os.Remove(fmt.Sprintf("/proc/%d/cwd/ouwatch-data/ballast", cmd.Process.Pid)))

			d.Until("the daemon is ready", d.Ready)
			conn := Connect(t, d.NATS)
			for i := range 100 { // far more than was free
				Publish(t, conn, level(fmt.Sprint(i), 0, 12)...)
			}
			hook.Wait(100)
			d.Stop()
		})
	}
}
