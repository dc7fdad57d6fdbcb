-- Carries the gate's verdict to a protected API. lighttpd runs this three times for a request:
-- before it asks the gate, after the gate has consented, and as the response starts.
local request = lighty.r
local verdict = request.req_env
local headers = request.req_header

local function answer(status, kind, code, message)
    request.resp_header["Content-Type"] = "application/json"
    request.resp_body:set({'{"error":{"type":"', kind, '","code":"', code, '","message":"',
                           message, '","request_id":null}}\n'})
    return status
end

local function answer_shut()
    request.resp_header["Retry-After"] = "1"
    return answer(503, "api_error", "unavailable", "The key check is unavailable")
end

local function ask_gate()
    if verdict["GATE_ASKED"] then
        return answer_shut() -- lighttpd takes a gate's silence for consent
    elseif headers["Keyward-Gate"] then
        return answer(400, "invalid_request_error", "invalid_request",
                      "The header Keyward-Gate is reserved")
    end
    verdict["GATE_ASKED"] = "1"
    headers["Keyward-Gate"] = "asked"
end

-- Many frameworks read any punctuation in a header's name as a hyphen.
local function is_withheld(name)
    name = name:lower()
    return name == "authorization" or name:find("^keyward%W") or name:find("^api%Wkey$") or
               name:find("^x%Wapi%Wkey$")
end

local function pass_on()
    for name in pairs(headers) do
        if is_withheld(name) then headers[name] = nil end
    end
    headers["Keyward-Key-Id"] = verdict["GATE_KEY_ID"]
    headers["Keyward-Project"] = verdict["GATE_PROJECT"]
    headers["Keyward-Mode"] = verdict["GATE_MODE"]
    headers["Keyward-Scope"] = verdict["GATE_SCOPE"]
    headers["Keyward-Owner"] = verdict["GATE_OWNER"]
end

local function report_allowance()
    local reply = request.resp_header
    reply["X-Request-Id"] = reply["X-Request-Id"] or verdict["GATE_REQUEST_ID"]
    if verdict["GATE_LIMIT"] then
        reply["RateLimit-Limit"] = verdict["GATE_LIMIT"]
        reply["RateLimit-Remaining"] = verdict["GATE_REMAINING"]
        reply["RateLimit-Reset"] = verdict["GATE_RESET"]
    end
end

local status = request.req_item.http_status
local has_consent = verdict["GATE_KEY_ID"]
if status == 0 then
    if has_consent then return pass_on() end
    return ask_gate()
elseif has_consent then
    report_allowance()
elseif status >= 500 and request.resp_header["Content-Type"] ~= "application/json" then
    return answer_shut()
end
