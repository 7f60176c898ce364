-- Takes a method and a body as arguments, and prints the run's totals as one line of JSON.
local threads = {}
not_2xx = 0

function setup(thread)
  table.insert(threads, thread)
end

function init(args)
  wrk.method, wrk.body = args[1], args[2]
end

-- wrk's own count takes a redirect for a success.
function response(status)
  if status < 200 or status > 299 then not_2xx = not_2xx + 1 end
end

function done(summary, latency)
  local errors, bad_statuses = summary.errors, 0
  for _, thread in ipairs(threads) do bad_statuses = bad_statuses + thread:get('not_2xx') end
  io.write(string.format(
    '{"requests":%d,"microseconds":%d,"p99":%d,"badStatuses":%d,"socketErrors":%d}\n',
    summary.requests, summary.duration, latency:percentile(99), bad_statuses,
    errors.connect + errors.read + errors.write + errors.timeout))
end
