package store

import "github.com/nats-io/nats.go/jetstream"

const (
	// maxPull bounds what a reader holds unprocessed.
	maxPull = 2 << 20
	// pullBudget is what a process's readers share. The server cuts off a client
	// that has 64 MiB waiting, or that takes ten seconds over one write.
	pullBudget = 8 << 20
	minPull    = 8 << 10
	// pullGrowth is how many messages of the usual size fit in a pull, and by how
	// much a pull grows when the next message does not.
	pullGrowth = 4
)

// pullSize returns how many bytes the reader may ask for at a time.
func (r *Reader) pullSize(state jetstream.StreamState) int {
	readers := max(int(r.c.readers.Load()), r.feed.Partitions, 1)
	usual := int(state.Bytes / max(state.Msgs, 1))
	return min(max(min(pullBudget/readers, maxPull), pullGrowth*usual, minPull, r.leastPull), r.pullForAnyMessage())
}

func (r *Reader) pullForAnyMessage() int { return max(maxPull, 2*int(r.c.js.Conn().MaxPayload())) }

// pullLimit keeps a pull within the server's max_request_batch too, which a
// consumer inherits.
func pullLimit(consumer jetstream.ConsumerConfig, bytes int) jetstream.PullConsumeOpt {
	if batch := consumer.MaxRequestBatch; batch > 0 {
		return jetstream.PullMaxMessagesWithBytesLimit(batch, bytes)
	}
	return jetstream.PullMaxBytes(bytes)
}
