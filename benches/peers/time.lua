-- Compiles the script named, times one run of it, and prints what it returns.
local script = assert(loadfile(arg[1]))
local started = os.clock()
local answer = tostring(script())
io.stderr:write(("run: %.3f ms\n"):format((os.clock() - started) * 1000))
print(answer)
