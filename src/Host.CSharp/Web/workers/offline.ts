/** The service worker: it keeps one whole version of the site. A newer one takes over when the last tab has closed. */

declare const self: ServiceWorkerGlobalScope;
/** Both are set by the build. */
declare const FILES: string;
declare const VERSION: string;

// Several copies of the site may share an origin.
const prefix = `popfun ${self.registration.scope} `;
const name = prefix + VERSION;

async function keep(): Promise<void> {
  const cache = await caches.open(name);
  await cache.addAll(FILES.split(" ").map((file) => new Request(file, { cache: "no-cache" })));
}

async function takeOver(): Promise<void> {
  const older = (await caches.keys()).filter((other) => other.startsWith(prefix) && other !== name);
  await Promise.all(older.map((other) => caches.delete(other)));
  await self.clients.claim();
}

async function respond(request: Request): Promise<Response> {
  const url = new URL(request.url);
  const path = url.pathname.endsWith("/") ? `${url.pathname}index.html` : url.pathname;
  return (await caches.match(url.origin + path, { cacheName: name, ignoreVary: true })) ?? fetch(request);
}

self.addEventListener("install", (event) => {
  event.waitUntil(keep());
});
self.addEventListener("activate", (event) => {
  event.waitUntil(takeOver());
});
self.addEventListener("fetch", (event) => {
  event.respondWith(respond(event.request));
});

export {};
