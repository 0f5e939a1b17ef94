package store

import (
	"errors"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"
)

// JetStream's codes for errors that nats.go does not name, from the server's
// errors.json.
const (
	codeNoPeers           = 10005
	codeMaxConsumers      = 10026
	codeMaxStreams        = 10027
	codeStorage           = 10047
	codeInvalidStream     = 10052
	codeMessageTooLarge   = 10054
	codeSubjectOverlap    = 10065
	codeWrongLastSequence = 10071
	codeNotClustered      = 10074
	codeMaxBytesRequired  = 10113
	codeNoTier            = 10120
	codeMaxStreamBytes    = 10122
	codeCopyTransform     = 10146
	codeTransform         = 10156
)

func errorCode(err error) jetstream.ErrorCode {
	if api, ok := errors.AsType[*jetstream.APIError](err); ok {
		return api.ErrorCode
	}
	return 0
}

// limits returns the account's limits, as they were at the start. An account
// has one set, or one for each number of replicas.
func (c *Cluster) limits() jetstream.AccountLimits {
	if tier, ok := c.account.Tiers[fmt.Sprint("R", c.replicas.Load())]; ok {
		return tier.Limits
	}
	return c.account.Limits
}

// A room is the size that one of ouwatch's own streams asks for. NATS reserves
// all of it, so in a small account it takes no more than a share.
type room struct {
	bytes int64
	share int64 // 16 for a sixteenth
}

var (
	alertRoom   = room{256 << 20, 16} // half a million alerts
	objectRoom  = room{4 << 30, 4}    // three checkpoints of 25,000 series
	archiveRoom = room{128 << 20, 32} // 4,000 alerts of slow series, or 150 of the fastest
	keyRoom     = room{16 << 20, 64}  // pointers or leases, of a few hundred bytes each
)

func (c *Cluster) fit(r room) int64 {
	limits, size := c.limits(), r.bytes
	if total := limits.MaxStore; total > 0 {
		size = min(size, total/r.share/c.replicas.Load())
	}
	if each := limits.StoreMaxStreamBytes; each > 0 {
		size = min(size, each)
	}
	return size
}

// fitIfRequired is 0, for no limit, unless the account insists on one.
func (c *Cluster) fitIfRequired(r room) int64 {
	if !c.limits().MaxBytesRequired {
		return 0
	}
	return c.fit(r)
}

// create calls attempt with the number of replicas that a new stream gets. A
// lone leaf node names a cluster too, and only its refusal tells that it is none.
func (c *Cluster) create(attempt func(replicas int) error) error {
	err := attempt(int(c.replicas.Load()))
	if code := errorCode(err); c.Replicas == 0 && (code == codeNotClustered || code == codeNoTier) {
		c.replicas.Store(1)
		err = attempt(1)
	}
	return err
}

// explain adds the setting that mends a failure to create something.
func (c *Cluster) explain(doing string, err error) error {
	if err == nil {
		return nil
	}
	err = fmt.Errorf("%s: %w", doing, err)
	switch limits := c.limits(); errorCode(err) {
	case codeNoPeers:
		return fmt.Errorf("%w: start %d NATS servers with room for it, or lower state.replicas", err, c.replicas.Load())
	case codeNotClustered:
		return refusef("%w: remove state.replicas = %d", err, c.Replicas)
	case codeNoTier:
		return refusef("%w: set state.replicas to a number that the account allows", err)
	case codeStorage:
		return refusef("%w: each durable watch reserves its retention_bytes (1GiB unless set) out of %s: "+
			"lower retention_bytes, or give JetStream more disk", err, storageLimit(limits))
	case codeMaxStreams:
		return refusef("%w: the account's max_streams is %d, and ouwatch needs three, one for each durable watch, "+
			"and one for [cluster]: raise it", err, limits.MaxStreams)
	case codeMaxStreamBytes:
		return refusef("%w: the account's disk_max_stream_bytes is %d: set retention_bytes to that or less", err, limits.StoreMaxStreamBytes)
	case codeMaxBytesRequired: // the account has changed since the start
		return refusef("%w: the account now has max_bytes_required: start ouwatch again", err)
	case codeMaxConsumers:
		return refusef("%w: each partition of a durable watch takes a consumer, and so does each receiver: "+
			"raise max_consumers, or lower cluster.partitions", err)
	case codeTransform, codeCopyTransform:
		return refusef(`%w: upgrade NATS, or write the subject with "*" in place of ">"`, err)
	case codeInvalidStream:
		return Refusal{err}
	}
	return err
}

func storageLimit(limits jetstream.AccountLimits) string {
	if limits.MaxStore > 0 {
		return fmt.Sprintf("the account's max_file of %d bytes", limits.MaxStore)
	}
	return "the server's max_file_store, which is the disk's size for the embedded one, and by default three quarters of the free disk for another"
}

// checkConsumers refuses more partitions than a stream may have consumers.
func (c *Cluster) checkConsumers(stream jetstream.StreamConfig, partitions int) error {
	for _, limit := range []int{stream.MaxConsumers, c.limits().MaxConsumers} {
		if limit > 0 && partitions > limit {
			return refusef("cluster.partitions = %d takes as many consumers, and max_consumers allows %d on the stream %s: "+
				"lower the one, or raise the other", partitions, limit, stream.Name)
		}
	}
	return nil
}
