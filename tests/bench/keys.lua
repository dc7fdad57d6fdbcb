-- For wrk: sends each secret of a file in turn, and ends with one line of JSON.
local requests, turn = {}, 0

function init(arguments)
    for secret in io.lines(arguments[1]) do
        requests[#requests + 1] = wrk.format(nil, nil, {Host = wrk.headers.Host,
                                                        Authorization = "Bearer " .. secret})
    end
end

function request()
    turn = turn % #requests + 1
    return requests[turn]
end

function done(summary, latency)
    local errors = summary.errors
    io.write(string.format('{"count": %d, "micros": %d, "p99": %d, "refused": %d, "broken": %d}\n',
                           summary.requests, summary.duration, latency:percentile(99), errors.status,
                           errors.connect + errors.read + errors.write + errors.timeout))
end
