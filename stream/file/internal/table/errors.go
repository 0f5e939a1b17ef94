package table

import (
	"errors"
	"fmt"
)

// OptionError is a fault of the Options rather than of the file: one is not
// valid, names no column, or is needed to choose between columns.
type OptionError struct{ message string }

func (e *OptionError) Error() string { return e.message }

// OptionErrorf returns an [OptionError].
func OptionErrorf(format string, args ...any) error {
	return &OptionError{fmt.Sprintf(format, args...)}
}

// The faults of a file that has no table.
var (
	ErrEmpty       = errors.New("the file is empty")
	ErrNoNumbers   = errors.New("no rows of numbers were found")
	ErrHeaderAlone = fmt.Errorf("%w under the header", ErrNoNumbers)
)
