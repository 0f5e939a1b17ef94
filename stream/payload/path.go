package payload

import (
	"strconv"
	"strings"

	"github.com/ouwatch/ouwatch/stream/internal/jsonscan"
)

// path is a dotted name. An empty one has no steps, and finds nothing.
type path struct {
	name  string
	steps []step
}

type step struct {
	name  string
	index int // the array element that name picks, or -1
	// A member's own name may have dots: joined[k] is this step with the next k+1.
	joined []string
}

// everyElement is a step that enters an array. It is needed only before a
// number, which would otherwise pick from that same array.
const everyElement = "*"

func newPath(name string) path {
	p := path{name: name}
	if name == "" {
		return p
	}
	names := strings.Split(name, ".")
	for i, name := range names {
		s := step{name: name, index: -1}
		if index, err := strconv.ParseUint(name, 10, 31); err == nil {
			s.index = int(index)
		}
		for end := i + 2; end <= len(names); end++ {
			s.joined = append(s.joined, strings.Join(names[i:end], "."))
		}
		p.steps = append(p.steps, s)
	}
	return p
}

// cursor is how far a path has been followed into a document.
type cursor struct {
	node jsonscan.Node // None once the path has led nowhere
	step int32         // the steps taken
	// While the array at node is being read, its current element.
	element jsonscan.Node
	inArray bool
	// An array within an array may be a row or a column of a table. It is entered
	// only if the path says which, with everyElement.
	nested bool
	// A single value beside arrays is read with their first elements, and is then consumed.
	consumed bool
}

// follow advances c to the path's end, or to an array whose elements are each
// to be read. It stops at a scalar that has steps left, as a bare number does.
func (p *path) follow(doc *jsonscan.Document, c *cursor) {
	for c.node != jsonscan.None && int(c.step) < len(p.steps) {
		s := &p.steps[c.step]
		kind := doc.Kind(c.node)
		switch {
		case kind == jsonscan.Object:
			object := c.node
			c.node = doc.Member(object, s.name)
			for k := 0; k < len(s.joined) && (c.node == jsonscan.None || doc.Kind(c.node) < jsonscan.Array); k++ {
				if member := doc.Member(object, s.joined[k]); member != jsonscan.None {
					c.node = member
					c.step += int32(k + 1)
					break
				}
			}
		case kind == jsonscan.Array && s.index >= 0 && !c.nested:
			c.node = doc.Element(c.node, s.index)
		default:
			return
		}
		c.nested = kind == jsonscan.Array && int(c.step) == len(p.steps)-1
		c.step++
	}
}

// found reports whether c is at the path's end.
func (p *path) found(c *cursor) bool {
	return c.node != jsonscan.None && int(c.step) == len(p.steps)
}

// enter returns a cursor on the current element of the array that c is reading.
func (p *path) enter(c *cursor) cursor {
	inner := cursor{node: c.element, step: c.step, nested: true}
	if int(c.step) < len(p.steps) && p.steps[c.step].name == everyElement {
		inner.step, inner.nested = c.step+1, false
	}
	return inner
}
