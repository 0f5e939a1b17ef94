// Package control is what commands say to running daemons over NATS, besides data.
//
// Every daemon hears a request, as only one of them may have the series, and each
// answers. One that needs time says so at once, and answers again when it is done.
package control

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/ouwatch/ouwatch/internal/incident"
)

// The subjects of requests.
const (
	Subjects = "ouwatch.control.*"
	// RelearnSubject takes a [Relearn].
	RelearnSubject = "ouwatch.control.relearn"
	// HistorySubject takes a message of history, to say whether it would be refused.
	// Its own subject is in [SubjectHeader].
	HistorySubject = "ouwatch.control.history"
	SubjectHeader  = "Ouwatch-Subject"
	// IncidentsSubject asks for the open incidents and the silences in force.
	IncidentsSubject = "ouwatch.control.incidents"
	// AckSubject and EndSilenceSubject take a [ByID], and SilenceSubject a [Silence].
	AckSubject        = "ouwatch.control.ack"
	SilenceSubject    = "ouwatch.control.silence"
	EndSilenceSubject = "ouwatch.control.unsilence"
	// MembersSubject is where the members of a cluster tell each other of their incidents.
	MembersSubject = "ouwatch.control.members"
	// PagesSubject is where a member asks the others for their part of a dashboard's page.
	PagesSubject = "ouwatch.control.pages"
)

// historyHeader is "true" in a message of past data. A stream stores it with the
// message, so a replay treats that alike.
const historyHeader = "Ouwatch-History"

// HistoryHeader returns the header of a message of past data.
func HistoryHeader() nats.Header { return nats.Header{historyHeader: {"true"}} }

// IsHistory reports whether a header is that of past data.
func IsHistory(h nats.Header) bool { return h != nil && h.Get(historyHeader) == "true" }

// rowHeader holds the origin of a message of history, a space, and its number from 1.
const rowHeader = "Ouwatch-History-Row"

// HistoryRowHeader is [HistoryHeader] for a message that may be sent again. origin stands
// for its file, and has no space.
func HistoryRowHeader(origin string, row int) nats.Header {
	h := HistoryHeader()
	h.Set(rowHeader, origin+" "+strconv.Itoa(row))
	return h
}

// HistoryRow reads such a header. The origin is empty if there is none.
func HistoryRow(h nats.Header) (origin string, row int64) {
	origin, number, _ := strings.Cut(h.Get(rowHeader), " ")
	const longestOrigin = 64 // it goes into checkpoints
	row, err := strconv.ParseInt(number, 10, 64)
	if err != nil || len(origin) > longestOrigin {
		return "", 0
	}
	return origin, row
}

// ByID names an incident or a silence.
type ByID struct {
	ID string `json:"id"`
}

// Silence asks for one. The asker chooses its id, so that a cluster's members add the same.
type Silence struct {
	ID string `json:"id"`
	incident.SilenceRequest
}

// NewID returns a random id that is short enough to type.
func NewID() string { return fmt.Sprintf("%012x", rand.Int64N(1<<48)) }

// Relearn orders a series to learn its baseline again.
type Relearn struct {
	Watch  string `json:"watch"`
	Series string `json:"series"`
}

// Answer is one daemon's.
type Answer struct {
	// Code is an HTTP status. 202 says that another answer will follow.
	Code   int      `json:"code"`
	From   string   `json:"from"` // tells the daemons apart
	Series []string `json:"series,omitempty"`
	Error  string   `json:"error,omitempty"`

	// A long list comes in several answers.
	Incidents []incident.Summary `json:"incidents,omitempty"`
	Silences  []incident.Silence `json:"silences,omitempty"`
}

const (
	// firstAnswer is how long a daemon may take to say anything, and lastAnswer to finish.
	firstAnswer, lastAnswer = 5 * time.Second, time.Minute
	// stragglers is how long after one daemon's answer another's may come.
	stragglers = 500 * time.Millisecond
)

// ErrUnanswered says that no daemon has answered.
var ErrUnanswered = errors.New("no ouwatch answered")

// Asker sends requests, and gathers their answers.
type Asker struct {
	conn  *nats.Conn
	inbox *nats.Subscription
}

// NewAsker returns one that lasts as long as the connection.
func NewAsker(conn *nats.Conn) (*Asker, error) {
	inbox, err := conn.SubscribeSync(conn.NewInbox())
	return &Asker{conn, inbox}, err
}

// Ask sends a request, and does not wait.
func (a *Asker) Ask(subject string, header nats.Header, data []byte) error {
	return a.conn.PublishMsg(&nats.Msg{Subject: subject, Reply: a.inbox.Subject, Header: header, Data: data})
}

// Answers returns the final answers to the requests since it was last called.
func (a *Asker) Answers(ctx context.Context) (answers []Answer, err error) {
	working := map[string]bool{}
	for due := time.Now().Add(firstAnswer); ; {
		waiting, cancel := context.WithDeadline(ctx, due)
		msg, err := a.inbox.NextMsgWithContext(waiting)
		cancel()
		switch over := ctx.Err() == nil && (errors.Is(err, context.DeadlineExceeded) || errors.Is(err, nats.ErrNoResponders)); {
		case over && len(working) > 0:
			return answers, errors.New("an ouwatch took the request, but did not say that it was done")
		case over && len(answers) == 0:
			return nil, ErrUnanswered
		case over:
			return answers, nil
		case err != nil:
			return answers, fmt.Errorf("waiting for an answer: %w", err)
		}
		var answer Answer
		if json.Unmarshal(msg.Data, &answer) != nil || answer.From == "" {
			continue // a stream that takes the subject has acknowledged it
		}
		if working[answer.From] = true; answer.Code != http.StatusAccepted {
			delete(working, answer.From)
			answers = append(answers, answer)
		}
		if due = time.Now().Add(stragglers); len(working) > 0 {
			due = time.Now().Add(lastAnswer)
		}
	}
}
