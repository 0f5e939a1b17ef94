package publish

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/nats-io/nats.go"

	"github.com/ouwatch/ouwatch/internal/cli/output"
	"github.com/ouwatch/ouwatch/internal/daemon/control"
)

// historyCheck asks the daemons whether they take the history that is being sent.
// They drop what they refuse whether asked or not, but only they would know of it.
//
// A nil one, for rows that are not history, does nothing.
type historyCheck struct {
	asker      *control.Asker
	stderr     io.Writer
	asked      map[[2]string]bool // by subject and key
	unanswered bool

	subject string // of the latest message
	latest  []byte
}

func newHistoryCheck(conn *nats.Conn, stderr io.Writer) (*historyCheck, error) {
	asker, err := control.NewAsker(conn)
	return &historyCheck{asker: asker, stderr: stderr, asked: map[[2]string]bool{}}, err
}

// before asks about the first message of each series. It waits for the answer only
// for the very first, so a refusal stops a file whole or not at all.
func (c *historyCheck) before(ctx context.Context, subject, key string, message []byte) error {
	if c == nil || c.unanswered {
		return nil
	}
	c.subject, c.latest = subject, append(c.latest[:0], message...)
	if c.asked[[2]string{subject, key}] {
		return nil
	}
	c.asked[[2]string{subject, key}] = true
	if err := c.ask(); err != nil || len(c.asked) > 1 {
		return err
	}
	if err := c.refusals(ctx); err != nil {
		return fmt.Errorf("the history is refused: %w", err)
	}
	return nil
}

// after asks about the last message, in case live data has begun meanwhile.
func (c *historyCheck) after(ctx context.Context) error {
	if c == nil || c.unanswered || len(c.asked) == 0 {
		return nil
	}
	if err := c.ask(); err != nil {
		return err
	}
	if err := c.refusals(ctx); err != nil {
		return fmt.Errorf("some of the history is refused: %w", err)
	}
	return nil
}

func (c *historyCheck) ask() error {
	err := c.asker.Ask(control.HistorySubject, nats.Header{control.SubjectHeader: {c.subject}}, c.latest)
	if errors.Is(err, nats.ErrMaxPayload) {
		return nil // sending it will say so
	}
	return err
}

func (c *historyCheck) refusals(ctx context.Context) error {
	answers, err := c.asker.Answers(ctx)
	if c.unanswered = errors.Is(err, control.ErrUnanswered); c.unanswered {
		fmt.Fprintf(c.stderr, "%v, so a refusal will show only in its log; one older than this would take the rows for live data\n", err)
		return nil
	}
	var reasons []string
	for _, a := range answers {
		if a.Error != "" && !slices.Contains(reasons, a.Error) {
			reasons = append(reasons, a.Error)
		}
	}
	switch {
	case len(reasons) == 1:
		return errors.New(output.Printable(reasons[0]))
	case len(reasons) > 1:
		return fmt.Errorf("%s (and likewise %d more)", output.Printable(reasons[0]), len(reasons)-1)
	}
	return err
}
