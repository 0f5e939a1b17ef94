//go:build !(linux || darwin || freebsd)

package broker

// diskSize returns 0, for unknown.
func diskSize(string) int64 { return 0 }
