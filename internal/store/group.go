package store

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/time/rate"

	"github.com/ouwatch/ouwatch/internal/base/wait"
)

// Work serves one partition until ctx ends. If its cause is [ErrLeaseLost] the
// partition already has another owner; otherwise the lease is kept until Work
// has returned, so that it can save its state.
type Work func(ctx context.Context, partition int, lease *Lease)

// Group shares the partitions of one watch among the processes that run it.
// There is no leader: each member works out the same assignment from the list
// of members, and takes the leases that fall to it.
type Group struct {
	c          *Cluster
	work       string // what is shared: a watch's name, or a receiver's
	partitions int
	name       string // both of those, as members with another count are another group
	kv         jetstream.KeyValue
	trouble    Trouble

	assigned atomic.Pointer[[]int] // this member's partitions; nil until it knows
	members  atomic.Int64
}

// Join prepares a group. It fails while other members cut the same work into
// another number of partitions, as each group would do all of it.
func (c *Cluster) Join(ctx context.Context, work string, partitions int) (g *Group, err error) {
	g = &Group{c: c, work: work, partitions: partitions, name: fmt.Sprint(work, ".", partitions)}
	if g.kv, err = c.leases(ctx); err != nil {
		return nil, err
	}
	_, otherCount, err := g.list(ctx)
	if otherCount != "" {
		err = g.countDiffers(otherCount)
	}
	return g, err
}

func (g *Group) countDiffers(other string) error {
	return fmt.Errorf("other members run %s in %s partitions, and this one in %d: give all the same cluster.partitions", g.work, other, g.partitions)
}

// Trouble says why this member cannot take part, or is nil.
func (g *Group) Trouble() error { return g.trouble.Err() }

// leases opens the bucket of leases. The time to live is the bucket's, because
// renewing a key removes one of its own.
func (c *Cluster) leases(ctx context.Context) (jetstream.KeyValue, error) {
	return c.keyValue(ctx, jetstream.KeyValueConfig{
		Bucket: LeaseBucket, Description: "ouwatch: members and leases", TTL: c.LeaseTTL,
	})
}

// Assigned returns the partitions that fall to this member, once it knows.
func (g *Group) Assigned() (partitions []int, known bool) {
	if p := g.assigned.Load(); p != nil {
		return *p, true
	}
	return nil, false
}

// Members returns the number of members last seen.
func (g *Group) Members() int { return int(g.members.Load()) }

// beat is the time between heartbeats, and between renewals of a lease.
func (g *Group) beat() time.Duration { return g.c.LeaseTTL / 6 }

// Run takes part in the group until ctx ends and all work has returned.
func (g *Group) Run(ctx context.Context, work Work) {
	var leases sync.WaitGroup
	defer leases.Wait()
	for p := range g.partitions {
		leases.Go(func() { (&Lease{g: g, partition: p}).contend(ctx, work) })
	}
	complain := rate.Sometimes{Interval: 10 * time.Second}
	var last time.Time // of the last heartbeat
	for alive := true; alive; alive = wait.For(ctx, g.beat()) {
		members, otherCount, err := g.heartbeat(ctx)
		g.trouble.Note(err)
		if otherCount != "" {
			complain.Do(func() { g.c.Log.Warn("work is being done twice", "error", g.countDiffers(otherCount)) })
		}
		if err != nil {
			if ctx.Err() == nil {
				complain.Do(func() { g.c.Log.Warn("cannot reach the other members: retrying", "group", g.name, "error", err) })
			}
			continue
		}
		// On starting, and after an outage, the others may not have been heard
		// yet. Acting on that list would move partitions there and back.
		if time.Since(last) < g.c.LeaseTTL/2 {
			mine := assign(g.name, g.partitions, members, g.c.member)
			g.assigned.Store(&mine)
			g.members.Store(int64(len(members)))
		}
		last = time.Now()
	}
	g.leave(context.WithoutCancel(ctx))
}

const (
	leaseStream    = "KV_" + LeaseBucket
	memberSubjects = "$KV." + LeaseBucket + ".member." // then the group's name, and the member's
)

// heartbeat announces this member, and lists all.
func (g *Group) heartbeat(ctx context.Context) (members []string, otherCount string, err error) {
	ctx, cancel := context.WithTimeout(ctx, g.c.LeaseTTL/3)
	defer cancel()
	if _, err := g.kv.Put(ctx, "member."+g.name+"."+g.c.member, nil); err != nil {
		_, _ = g.c.leases(ctx) // the server may have lost the bucket
		return nil, "", err
	}
	return g.list(ctx)
}

// list returns the group's members, and any other number of partitions in which
// processes are doing the same work.
func (g *Group) list(ctx context.Context) (members []string, otherCount string, err error) {
	prefix := memberSubjects + g.work + "."
	_, subjects, err := g.c.subjects(ctx, leaseStream, prefix+"*.*")
	for subject := range subjects {
		count, member, _ := strings.Cut(strings.TrimPrefix(subject, prefix), ".")
		if count == strconv.Itoa(g.partitions) {
			members = append(members, member)
		} else {
			otherCount = count
		}
	}
	return members, otherCount, err
}

// leave purges this member's key: a marker of deletion would still be listed.
func (g *Group) leave(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, g.c.LeaseTTL/3)
	defer cancel()
	if stream, err := g.c.js.Stream(ctx, leaseStream); err == nil {
		_ = stream.Purge(ctx, jetstream.WithPurgeSubject(memberSubjects+g.name+"."+g.c.member)) // or it expires
	}
}

// assign returns the partitions of one member. Each partition goes to the member
// that hashes highest with it and still has room (rendezvous hashing with bounded
// loads), so loads differ by one at most, and few move when the members change.
func assign(group string, partitions int, members []string, me string) []int {
	if !slices.Contains(members, me) {
		return nil
	}
	share, extra := partitions/len(members), partitions%len(members)
	load := map[string]int{}
	var mine []int
	for p := range partitions {
		best, top := "", uint64(0)
		for _, m := range members {
			sum := sha256.Sum256(fmt.Appendf(nil, "%s %d %s", group, p, m))
			score := binary.BigEndian.Uint64(sum[:])
			if (load[m] < share || load[m] == share && extra > 0) && score >= top {
				best, top = m, score
			}
		}
		if load[best]++; load[best] > share {
			extra--
		}
		if best == me {
			mine = append(mine, p)
		}
	}
	return mine
}
