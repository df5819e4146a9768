// The search runs in a web worker, which a page opened from a folder may not start. So there it runs in a hidden frame.
// The theme would fetch a script for this from the internet, unless it finds one of this name.
if (location.protocol === "file:") {
  window.Worker = class extends EventTarget {
    constructor(url) {
      super();
      const frame = document.body.appendChild(Object.assign(document.createElement("iframe"), { hidden: true }));
      this.inside = frame.contentWindow;
      this.inside.postMessage = (data) => this.dispatchEvent(new MessageEvent("message", { data }));
      this.loaded = new Promise((onload) =>
        frame.contentDocument.head.append(Object.assign(document.createElement("script"), { src: url, onload })),
      );
    }

    postMessage(data) {
      this.loaded.then(() => this.inside.dispatchEvent(new MessageEvent("message", { data })));
    }
  };
}
