package daemon

import (
	"context"
	"time"

	"github.com/klauspost/compress/s2"
	"github.com/nats-io/nats.go"

	"github.com/ouwatch/ouwatch/internal/daemon/control"
)

// This file lets any member of a cluster show the series of all. Each of the others
// says at once that it has the request, and then sends its part.

const (
	// rollCall is how long the others have to say so, and partTime to send their parts.
	rollCall, partTime = 250 * time.Millisecond, 5 * time.Second
	// workingHeader marks the first of those two replies.
	workingHeader = "Ouwatch-Working"
)

// AskMembers implements [web.Source].
func (b *dashboard) AskMembers(ctx context.Context, request string) (parts [][]byte) {
	d := b.d
	if d.phase.Load() != running || d.cfg.Cluster == nil {
		return nil
	}
	inbox, err := d.conn.SubscribeSync(d.conn.NewInbox())
	if err != nil {
		return nil
	}
	defer func() { _ = inbox.Unsubscribe() }() // it fails only with the connection
	question := &nats.Msg{Subject: control.PagesSubject, Reply: inbox.Subject, Header: nats.Header{memberHeader: {d.self}}, Data: []byte(request)}
	if d.conn.PublishMsg(question) != nil {
		return nil
	}
	asked, working := time.Now(), map[string]bool{}
	for {
		patience := rollCall
		if len(working) > 0 {
			patience = partTime
		}
		waiting, cancel := context.WithDeadline(ctx, asked.Add(patience))
		m, err := inbox.NextMsgWithContext(waiting)
		cancel()
		if err != nil {
			return parts
		}
		member := m.Header.Get(memberHeader)
		if m.Header.Get(workingHeader) != "" {
			working[member] = true
			continue
		}
		if part, err := s2.Decode(nil, m.Data); working[member] && err == nil && len(part) > 0 {
			parts = append(parts, part)
		}
		delete(working, member)
	}
}

// answerMember sends an empty part if it has none, or one too large for a message.
func (b *dashboard) answerMember(m *nats.Msg) {
	d := b.d
	if d.cfg.Cluster == nil || m.Header.Get(memberHeader) == d.self {
		return
	}
	// The asker does not wait long for a reply that is lost.
	_ = m.RespondMsg(&nats.Msg{Header: nats.Header{memberHeader: {d.self}, workingHeader: {"true"}}})
	go func() {
		from := nats.Header{memberHeader: {d.self}}
		part := b.web.AnswerMember(d.lasting, string(m.Data))
		if m.RespondMsg(&nats.Msg{Header: from, Data: s2.EncodeBetter(nil, part)}) != nil {
			_ = m.RespondMsg(&nats.Msg{Header: from})
		}
	}()
}
