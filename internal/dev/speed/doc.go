// Package speed holds the benchmarks behind docs/performance.md. Each measures
// ouwatch against a yardstick in the same run, so that the ratios carry over to
// other machines, and the last lines of the output are their table:
//
//	go test ./internal/dev/speed -bench Headline -benchtime 1x -release ../../../../release
//
// The folder is a checkout of the first release, and may be left out. With -bench .
// and -timeout 90m, hard data, peak memory and other packages follow. The
// benchmarks read /proc, and so run on Linux only.
package speed
