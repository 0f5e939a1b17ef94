package alerts

var Registry = registry
