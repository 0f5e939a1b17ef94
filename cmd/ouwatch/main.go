// Command ouwatch watches the tails of live data.
package main

import (
	"context"
	"os"

	"github.com/ouwatch/ouwatch/internal/cli"
)

func main() {
	os.Exit(cli.Run(context.Background(), os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}
