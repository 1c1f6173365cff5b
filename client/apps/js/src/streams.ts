/** The streams of one job: a file that it reads, or a site's responses. Stream 0 is the job's own. */

export type ByteStream = ReadableStream<Uint8Array<ArrayBuffer>>;

/** What comes before a stream's bytes, and then those. */
export interface Opened<Head> {
  head: Head;
  body: ByteStream;
}

/** One stream, which takes a piece only when its consumer has room for it. */
class Outlet {
  readonly opened: Promise<Opened<unknown>>;
  open!: (head: unknown) => void;
  #refuse!: (error: unknown) => void;
  #controller!: ReadableStreamDefaultController<Uint8Array<ArrayBuffer>>;
  #wake = (): void => {};
  #isCancelled = false;

  constructor() {
    const body: ByteStream = new ReadableStream({
      start: (controller) => void (this.#controller = controller),
      pull: () => this.#wake(),
      cancel: () => {
        this.#isCancelled = true;
        this.#wake();
      },
    });
    this.opened = new Promise((resolve, reject) => {
      [this.open, this.#refuse] = [(head) => resolve({ head, body }), reject];
    });
  }

  async deliver(bytes: Uint8Array<ArrayBuffer>): Promise<void> {
    if (!this.#isCancelled) this.#controller.enqueue(bytes);
    while (!this.#isCancelled && this.#controller.desiredSize! <= 0)
      await new Promise<void>((resolve) => (this.#wake = resolve));
    if (this.#isCancelled) throw new Error("its consumer has left");
  }

  end(error: unknown): void {
    this.#refuse(error);
    if (error) this.#controller.error(error);
    else if (!this.#isCancelled) this.#controller.close();
    this.#isCancelled = true;
    this.#wake();
  }
}

export class Streams {
  readonly #outlets = new Map([[0, new Outlet()]]);
  readonly #requests: [number, unknown][] = [];
  #count = 0;
  #wake = (): void => {};
  /** Why the job has ended, once it has. */
  #ended?: { error: unknown };

  /** The job's own stream, which ends with `job`, as all others do. */
  of<Head>(job: Promise<unknown>): Promise<Opened<Head>> {
    const end = (error: unknown): void => {
      this.#ended = { error };
      for (const stream of this.#outlets.keys()) this.end(stream, error);
    };
    job.then(() => end(null), end);
    return this.#outlets.get(0)!.opened as Promise<Opened<Head>>;
  }

  /** The stream that answers a request. */
  async request<Head>(request: unknown): Promise<Opened<Head>> {
    if (this.#ended) throw this.#ended.error;
    const outlet = new Outlet();
    this.#outlets.set(++this.#count, outlet);
    this.#requests.push([this.#count, request]);
    this.#wake();
    return outlet.opened as Promise<Opened<Head>>;
  }

  async nextRequest(): Promise<unknown> {
    while (this.#requests.length === 0)
      await new Promise<void>((resolve) => (this.#wake = resolve));
    return this.#requests.shift();
  }

  open(stream: number, head: unknown): void {
    this.#outlets.get(stream)?.open(head);
  }

  async deliver(stream: number, bytes: Uint8Array<ArrayBuffer>): Promise<void> {
    await this.#outlets.get(stream)?.deliver(bytes);
  }

  end(stream: number, error: unknown): void {
    this.#outlets.get(stream)?.end(error);
    this.#outlets.delete(stream);
  }
}
