// usage: node node_http_store.js PORT
// A right store for the protocol `http`, if its clients do not pipeline.
const http = require("http");

const bodies = new Map();

function answer({ method, url }, body) {
  const held = bodies.get(url);
  if (method === "PUT") {
    bodies.set(url, body);
    return [held ? 204 : 201];
  }
  if (method === "DELETE") return [bodies.delete(url) ? 204 : 404];
  return held ? [200, held] : [404];
}

function serve(request, response) {
  const chunks = [];
  request.on("data", (chunk) => chunks.push(chunk));
  request.on("end", () => {
    const [status, body] = answer(request, Buffer.concat(chunks));
    response.statusCode = status;
    response.end(body);
  });
}

http.createServer(serve).listen(Number(process.argv[2]), "127.0.0.1");
