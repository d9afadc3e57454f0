# She answers three asks in five, tells us of most of her changes, and now and then comes forward anyway.
# The firm may never hold more risk for her than she last chose.

investor:
  shared: true
  change: 1%
  response: 60%
  response_sd: 25%
  initiative: {after_change: 60%, otherwise: 0.5%}
advisor: {every: 24, discretion: safer}
models: [never, periodic, calendar, adaptive]
