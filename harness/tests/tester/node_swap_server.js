// usage: node node_swap_server.js PORT SIZE
// A right swap server, written as Node's users would write it.
const net = require("net");

const [port, size] = process.argv.slice(2).map(Number);
let stored = Buffer.alloc(size, "0");

function serve(client) {
  let input = Buffer.alloc(0);
  client.on("data", (chunk) => {
    input = Buffer.concat([input, chunk]);
    for (; input.length >= size; input = input.subarray(size)) {
      if (!client.write(stored)) client.pause();
      stored = input.subarray(0, size);
    }
  });
  client.on("drain", () => client.resume());
  client.on("error", () => client.destroy());
}

net.createServer({ noDelay: true }, serve).listen(port, "127.0.0.1");
