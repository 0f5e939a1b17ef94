package jsonscan

import "strconv"

// Walk calls visit for n and the values within it, in order. Each has path with
// the keys and positions that lead to it, such as "a.0.b", which is valid only
// during the call. The parent of n is None. If visit returns false, the values
// within that one are passed over.
func (d *Document) Walk(n Node, path []byte, visit func(path []byte, n, parent Node) bool) {
	if visit(path, n, None) {
		d.walkChildren(n, path, visit)
	}
}

func (d *Document) walkChildren(n Node, path []byte, visit func(path []byte, n, parent Node) bool) {
	if len(path) > 0 {
		path = append(path, '.')
	}
	for i, child := int64(0), d.First(n); child != None; i, child = i+1, d.Next(child) {
		var inner []byte
		if d.Kind(n) == Object {
			inner = append(path, d.Key(child)...)
		} else {
			inner = strconv.AppendInt(path, i, 10)
		}
		if visit(inner, child, n) && d.First(child) != None {
			d.walkChildren(child, inner, visit)
		}
	}
}
