package e2e

import (
	"os/exec"
	"syscall"
)

// dieWithTests keeps a process from outliving a test program that panics or
// times out, when no clean-up runs.
func dieWithTests(cmd *exec.Cmd) { cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL} }
