package store

import (
	"fmt"
	"hash/fnv"
	"slices"
	"strconv"
	"strings"

	"github.com/nats-io/nats.go/jetstream"
)

// metaPartitions is the key of a stream's metadata, which needs NATS 2.10.
const metaPartitions = "ouwatch.partitions"

// partitionsOf returns the number of partitions of a stream. One that has any
// stores each subject behind its partition's number, as in 3.ticks.AAPL.
func partitionsOf(config jetstream.StreamConfig) int {
	n, _ := strconv.Atoi(config.Metadata[metaPartitions])
	return n
}

// hashing says what decides a subject's partition. A stream keeps its own for
// life, as the state of a series lies with its partition.
type hashing struct {
	whole  bool  // all of the subject, which no change of wildcards affects
	tokens []int // or else the tokens in these places
}

// newHashing returns the hashing of a new stream. The first release, and servers
// before 2.12, hash what the wildcards match.
func (c *Cluster) newHashing(source string) hashing {
	if c.serverIsAtLeast(12) || strings.HasSuffix(source, ">") {
		return hashing{whole: true}
	}
	return hashing{tokens: wildcardPlaces(source)}
}

func wildcardPlaces(subject string) (places []int) {
	for i, token := range strings.Split(subject, ".") {
		if token == "*" {
			places = append(places, i)
		}
	}
	return places
}

// hashingOf is the inverse of [hashing.transform].
func hashingOf(t jetstream.SubjectTransformConfig) (h hashing) {
	number, _, _ := strings.Cut(t.Destination, ".")
	call, hashed := strings.CutPrefix(number, "{{partition(")
	if !hashed {
		return h
	}
	places := wildcardPlaces(t.Source)
	for _, argument := range strings.Split(strings.TrimSuffix(call, ")}}"), ",")[1:] {
		if n, _ := strconv.Atoi(argument); n >= 1 && n <= len(places) {
			h.tokens = append(h.tokens, places[n-1])
		}
	}
	h.whole = h.tokens == nil
	return h
}

// transform puts a partition's number in front of the source's subjects, in
// place of the number already there if numbered is set.
func (h hashing) transform(source string, partitions int, numbered bool) (jetstream.SubjectTransformConfig, error) {
	tokens, places := strings.Split(source, "."), wildcardPlaces(source)
	for i, place := range places {
		tokens[place] = fmt.Sprintf("{{wildcard(%d)}}", i+1)
	}
	if numbered {
		tokens = tokens[1:]
	}
	arguments := strconv.Itoa(partitions)
	for _, place := range h.tokens {
		i := slices.Index(places, place)
		if i < 0 {
			return jetstream.SubjectTransformConfig{}, refusef("its partitions go by what each * matched, so this subject " +
				"would move series away from their state: keep every * in its place, or delete the stream and rename the watch")
		}
		arguments += fmt.Sprintf(",%d", i+1)
	}
	number := "0"
	if h.whole || h.tokens != nil {
		number = "{{partition(" + arguments + ")}}"
	}
	return jetstream.SubjectTransformConfig{Source: source, Destination: number + "." + strings.Join(tokens, ".")}, nil
}

// partitionOf hashes a whole subject as the server does.
func partitionOf(subject string, partitions int) int {
	h := fnv.New32a()
	h.Write([]byte(subject))
	return int(h.Sum32() % uint32(partitions))
}
