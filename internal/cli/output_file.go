package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
)

// checkOutput finds, before any long work, that a flag's file cannot be written
// or is one of the inputs.
func checkOutput(flag, path string, inputs []string) error {
	if folder, err := os.Stat(filepath.Dir(path)); err != nil || !folder.IsDir() {
		return usagef("--%s %s: there is no folder %s", flag, path, filepath.Dir(path))
	}
	target, err := os.Stat(path)
	if err != nil {
		return nil
	}
	if target.IsDir() {
		return usagef("--%s %s is a folder: name a file", flag, path)
	}
	for _, input := range inputs {
		if source, err := os.Stat(input); err == nil && os.SameFile(source, target) {
			return usagef("--%s %s would overwrite the input: name another file", flag, path)
		}
	}
	return nil
}

func writeOutput(flag, path string, write func(io.Writer) error) error {
	file, err := os.Create(path)
	if err == nil {
		err = errors.Join(write(file), file.Close())
	}
	if err != nil {
		return fmt.Errorf("--%s: %w", flag, err)
	}
	return nil
}
