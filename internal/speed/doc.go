// Package speed holds the benchmarks behind docs/performance.md. Each measures
// ouwatch against a yardstick in the same run, so that the ratios carry over to
// other machines, and the last lines of the output are their table:
//
//	go test ./internal/speed -bench . -benchtime 1x -timeout 90m
//
// They read peak memory from /proc, and so run on Linux only.
package speed
