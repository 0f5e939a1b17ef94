package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"testing"
)

func TestAssignIsCompleteAndBalanced(t *testing.T) {
	var members []string
	for n := range 20 {
		members = append(members, fmt.Sprint("m", n))
		var all []int
		for _, m := range members {
			mine := assign("w", 16, members, m)
			if share := 16 / len(members); len(mine) < share || len(mine) > share+1 {
				t.Errorf("one of %d members has %d of 16 partitions", len(members), len(mine))
			}
			all = append(all, mine...)
		}
		if slices.Sort(all); len(all) != 16 || len(slices.Compact(all)) != 16 {
			t.Errorf("%d members have the partitions %v", len(members), all)
		}
	}
}

// member records the leases on which one process is working.
type member struct {
	*Cluster
	leave func()
	mu    sync.Mutex
	held  map[int]*Lease
	lost  int
}

func join(t *testing.T, c *Cluster) *member {
	m := &member{Cluster: c, held: map[int]*Lease{}}
	group := must(c.Join(t.Context(), "w", 6))
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() {
		group.Run(ctx, func(ctx context.Context, p int, lease *Lease) {
			m.mu.Lock()
			m.held[p] = lease
			m.mu.Unlock()
			<-ctx.Done()
			m.mu.Lock()
			defer m.mu.Unlock()
			delete(m.held, p)
			if errors.Is(context.Cause(ctx), ErrLeaseLost) {
				m.lost++
			}
		})
	})
	m.leave = func() { cancel(); running.Wait() }
	t.Cleanup(m.leave)
	return m
}

func (m *member) valid() (partitions []int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for p, lease := range m.held {
		if lease.Valid() {
			partitions = append(partitions, p)
		}
	}
	return partitions
}

func TestGroupRebalances(t *testing.T) {
	t.Parallel()
	server := startServer(t, true)
	var members []*member
	settle := func(want ...int) {
		t.Helper()
		eventually(t, fmt.Sprint("the members hold ", want), func() bool {
			var got, all []int
			for _, m := range members {
				held := m.valid()
				got, all = append(got, len(held)), append(all, held...)
			}
			slices.Sort(all)
			return slices.Equal(got, want) && len(slices.Compact(all)) == 6
		})
	}
	for _, want := range [][]int{{6}, {3, 3}, {2, 2, 2}} {
		c, _ := open(t, server)
		members = append(members, join(t, c))
		settle(want...)
	}
	members[0].leave()
	settle(0, 3, 3)
	members[1].js.Conn().Close() // dies without a word
	settle(0, 0, 6)

	survivor := members[2]
	must(must(survivor.leases(t.Context())).PutString(t.Context(), "lease.w.6.0", "another"))
	eventually(t, "the work is told of its loss", func() bool {
		survivor.mu.Lock()
		defer survivor.mu.Unlock()
		return survivor.lost > 0
	})
	settle(0, 0, 6)
}
