package jsonscan

// Nesting follows the brackets of JSON a byte at a time, to find where a value
// ends. It checks nothing else: that is left to [Document.Parse].
type Nesting struct {
	Depth   int  // the brackets that are open
	Quoted  bool // within a string
	escaped bool
}

// Step takes the next byte. A line break ends a string, so that a lost quote
// spoils only its own line.
func (n *Nesting) Step(c byte) {
	switch {
	case n.escaped:
		n.escaped = false
	case n.Quoted:
		n.escaped, n.Quoted = c == '\\', c != '"' && c != '\n'
	case c == '"':
		n.Quoted = true
	case c == '{' || c == '[':
		n.Depth++
	case n.Depth > 0 && (c == '}' || c == ']'):
		n.Depth--
	}
}

// ValueLength returns the length of the value that data starts with, or of all
// data if the value does not end there.
func ValueLength(data []byte) int {
	var n Nesting
	for i, c := range data {
		before := n.Depth
		if before == 0 && !n.Quoted && i > 0 && (c == ',' || c == ']' || c == '\n' || c == '\r') {
			return i
		}
		if n.Step(c); before == 1 && n.Depth == 0 {
			return i + 1
		}
	}
	return len(data)
}
