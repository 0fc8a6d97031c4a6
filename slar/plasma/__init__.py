"""The equations: fields, the operators of a step, and conservation. It knows no tensor format."""
