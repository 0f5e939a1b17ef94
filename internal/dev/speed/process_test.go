//go:build linux

package speed

import (
	"fmt"
	"os"
	"strings"
	"syscall"

	"github.com/ouwatch/ouwatch/internal/dev/e2e"
)

// resident returns a line of a process's status in MiB: VmRSS for now, VmHWM for
// the peak. It is 0 once the process has ended.
func resident(p *e2e.Process, key string) float64 {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.Cmd.Process.Pid))
	_, rest, _ := strings.Cut(string(status), key+":")
	var kB float64
	_, _ = fmt.Sscan(rest, &kB)
	return kB / 1024
}

// cpuSeconds returns a process's user and system time so far. proc(5) has them as
// fields 14 and 15, in hundredths of a second; field 2 is its name in brackets.
func cpuSeconds(p *e2e.Process) float64 {
	stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", p.Cmd.Process.Pid))
	fields := strings.Fields(string(stat[strings.LastIndexByte(string(stat), ')')+1:]))
	var user, system float64
	_, _ = fmt.Sscan(fields[14-3]+" "+fields[15-3], &user, &system)
	return (user + system) / 100
}

func ownCPUSeconds() float64 {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // its arguments are valid
	return float64(usage.Utime.Nano()+usage.Stime.Nano()) / 1e9
}
