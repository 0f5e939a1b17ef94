//go:build linux || darwin || freebsd

package broker

import "syscall"

// diskSize returns the bytes of the file system that holds a folder, or 0 if unknown.
func diskSize(dir string) int64 {
	var fs syscall.Statfs_t
	if syscall.Statfs(dir, &fs) != nil {
		return 0
	}
	return int64(fs.Blocks * uint64(fs.Bsize))
}
