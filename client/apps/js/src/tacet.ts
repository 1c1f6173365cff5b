/** A connection to a Tacet chain, and through it to its miners. */

import { ApiPromise, Keyring } from "@polkadot/api";
import { gather } from "./content.js";
import { definitions } from "./definitions.js";
import { TacetError } from "./error.js";
import type {
  Content,
  Cost,
  FolderListing,
  GetOptions,
  Listed,
  PutOptions,
  Read,
  ReadOptions,
  Stored,
  Streamed,
} from "./files.js";
import { checkGenesis, isLocal } from "./genesis.js";
import { type Context, run } from "./job.js";
import type { PutResult } from "./messages.js";
import { compile } from "./module.js";
import { isSocketUrl, socketUrl, untilSynced } from "./node.js";
import { Provider, originOf } from "./provider.js";
import { get, list, stream } from "./read.js";
import type { Events, Methods } from "./rpc.js";
import { type UnlockedAccount, auditSeed, secretOf, unlocked } from "./signing.js";
import { type Site, type SiteOptions, openSite } from "./site.js";

export interface ConnectOptions {
  /** Where `tacet.wasm` is, if a bundler has not left it beside this script. */
  wasm?: URL | string;
  /**
   * The hash of the chain's first block, from which all that the node says is proved. Without it the
   * node is believed about that, and in a browser is then held to its first answer.
   */
  genesis?: string;
  /** Believe the node without proof, as one of the first release has none. It can then see what is read. */
  trustNode?: boolean;
  /** What is told of a stale head, a node that is trusted, and a read that will hide little. By default `console.warn`. */
  onWarning?: (message: string) => void;
}

type PrivateOptions = PutOptions & { account: UnlockedAccount };
type Quoted = Cost & { pool: number };

const DAY_MILLIS = 24 * 3600 * 1000;

function quoted({ cost, rent, deposit, fee, pool }: Stored): Quoted {
  return { cost, rent, deposit, fee, pool };
}

export class Tacet {
  /** Stock polkadot.js on the same connection, for extrinsics and storage. */
  readonly api: ApiPromise;
  readonly #provider: Provider;
  readonly #context: Context;
  readonly #disconnecting = new AbortController();

  private constructor(
    api: ApiPromise,
    provider: Provider,
    settings: Pick<Context, "module" | "chain" | "warn">,
  ) {
    this.api = api;
    this.#provider = provider;
    this.#context = {
      ...settings,
      api,
      cache: new Map(),
      send: (method, params) => provider.send(method, params),
      isAway: () => provider.isAway,
    };
  }

  /** A node that is down to begin with is an error at once. One that goes away later is dialled again. */
  static async connect(url = "ws://127.0.0.1:9944", options: ConnectOptions = {}): Promise<Tacet> {
    const module = await compile(options.wasm);
    const socket = socketUrl(url);
    // The libraries below would print all of a URL that they cannot read.
    if (!isSocketUrl(socket))
      throw new TacetError(
        "badNode",
        `${originOf(socket)} is not a node's address\nGive one such as ws://127.0.0.1:9944.`,
      );
    const provider = new Provider(socket);
    try {
      const api = await ApiPromise.create({
        provider,
        rpc: definitions,
        noInitWarn: true,
        throwOnConnect: true,
      });
      checkGenesis(socket, api.genesisHash.toHex(), options.genesis);
      await untilSynced((method, params) => provider.send(method, params));
      const { trustNode = false, onWarning: warn = console.warn } = options;
      const chain = {
        genesis: [...api.genesisHash],
        trustNode,
        isLocal: isLocal(socket) && !options.genesis,
      };
      const tacet = new Tacet(api, provider, { module, chain, warn });
      await run(tacet.#context, { task: "connect" });
      if (trustNode) warn("the node is trusted without proof, so it can see what is read");
      return tacet;
    } catch (cause) {
      await provider.disconnect();
      if (cause instanceof TacetError) throw cause;
      const message = `cannot reach a Tacet node at ${originOf(url)}\nStart one, or name another.`;
      // A socket's event holds the socket, and so all of its URL.
      throw new TacetError("badNode", message, cause instanceof Error ? { cause } : {});
    }
  }

  disconnect(): Promise<void> {
    this.#disconnecting.abort(new TacetError("badNode", "this has been disconnected"));
    return this.api.disconnect();
  }

  /**
   * Reads a version so that no node or miner learns which. `target` is `OWNER/NAME`, a FID or a
   * share link. All but a FID may end in `@VERSION`, or in a day such as `@2026-03-01`.
   */
  get(target: string, options: GetOptions = {}): Promise<Read> {
    return get(this.#context, target, options);
  }

  /** The same for one file of any size, which is read as its `stream` is taken. */
  stream(target: string, options: GetOptions = {}): Promise<Streamed> {
    return stream(this.#context, target, this.#untilDisconnected(options));
  }

  /** What a stored folder holds directly, or one `path` of it. No miner learns which. */
  list(target: string, options: Omit<GetOptions, "range"> = {}): Promise<FolderListing> {
    return list(this.#context, target, options);
  }

  /** Opens a folder as a web site, as `tacet site` does. It follows the chain until it is closed. */
  site(target: string, options: SiteOptions = {}): Promise<Site> {
    return openSite(this.#context, target, this.#untilDisconnected(options));
  }

  /** The versions that `target` opens, the newest first. No node learns which file it is. */
  versions(target: string, options: ReadOptions = {}): Promise<Listed[]> {
    return this.#lookUp({ versions: target }, options);
  }

  /** A link to `target`: to one version if it names one, and else to all, future ones too. It is sent nowhere. */
  share(target: string, options: ReadOptions = {}): Promise<string> {
    return this.#lookUp({ share: target }, options);
  }

  /** The account of a phrase, a `0x` seed or a development key, with any derivation path, as `tacet` reads it. */
  async unlock(secret: string): Promise<UnlockedAccount> {
    type Keys = Record<"publicKey" | "secretKey", number[]>;
    const { result } = await run<Keys>(this.#context, { task: "unlock", secret: String(secret) });
    const pair = new Keyring({ type: "sr25519" }).createFromPair({
      publicKey: Uint8Array.from(result.publicKey),
      secretKey: Uint8Array.from(result.secretKey),
    });
    return unlocked(pair, secret);
  }

  /** Stores `content` unencrypted as the next version of `name`, and returns once anyone can read it. */
  putPublic(name: string, content: Content, options: PutOptions): Promise<Stored> {
    return this.#put(name, content, options, { isPublic: true, isQuote: false });
  }

  /** The same, with its name and content encrypted. `tacet` reads it with the same secret. */
  putPrivate(name: string, content: Content, options: PrivateOptions): Promise<Stored> {
    return this.#put(name, content, options, { isPublic: false, isQuote: false });
  }

  /** What {@link putPublic} would cost. Nothing is signed, stored or paid. */
  quotePublic(name: string, content: Content, options: PutOptions): Promise<Quoted> {
    return this.#put(name, content, options, { isPublic: true, isQuote: true }).then(quoted);
  }

  /** The same for {@link putPrivate}. */
  quotePrivate(name: string, content: Content, options: PrivateOptions): Promise<Quoted> {
    return this.#put(name, content, options, { isPublic: false, isQuote: true }).then(quoted);
  }

  async #lookUp<T>(task: object, { account, ...watched }: ReadOptions): Promise<T> {
    return (await run<T>(this.#context, { ...watched, secret: secretOf(account), task })).result;
  }

  /** These jobs can wait for their caller without end, and would keep Node running. */
  #untilDisconnected<T extends ReadOptions>(options: T): T {
    const signals = [this.#disconnecting.signal, options.signal ?? []].flat();
    return { ...options, signal: AbortSignal.any(signals) };
  }

  async #put(
    name: string,
    content: Content,
    options: PutOptions,
    manner: { isPublic: boolean; isQuote: boolean },
  ): Promise<Stored> {
    const { account, pool, keepDays, maxCost, format, message = "", onProgress, signal } = options;
    if (keepDays !== undefined && !Number.isFinite(keepDays))
      throw new TacetError("badArgument", "`keepDays` is not a number\nGive one, or leave it out.");
    const secret = secretOf(account, !manner.isPublic);
    const { blob, outline } = await gather(content, signal);
    const owner = this.api.createType("AccountId32", account.address);
    const put = {
      name,
      pool,
      message,
      owner: [...owner.toU8a()],
      format,
      content: outline,
      keepMillis: keepDays === undefined ? null : Math.ceil(keepDays * DAY_MILLIS),
      maxCost: maxCost?.toString(),
      ...manner,
      auditSeed: [...(options.auditSeed ?? auditSeed(owner.toU8a()))],
    };
    const job = { onProgress, signal, secret, task: { put }, storing: { account, content: blob } };
    const { result } = await run<PutResult>(this.#context, job);
    const [cost, rent, deposit, fee] = result.cost;
    return {
      ...result,
      cost,
      rent,
      deposit,
      fee,
      target: `${owner.toString()}/${name}@${result.version}`,
    };
  }

  /** Calls a `tacet_*` method. Those that {@link Methods} marks show the node what is wanted. */
  rpc<Name extends keyof Methods>(
    method: Name,
    ...params: Parameters<Methods[Name]>
  ): Promise<ReturnType<Methods[Name]>> {
    return this.#provider.send(`tacet_${method}`, params);
  }

  /**
   * Tells `listener` what each finalized block does to an account's records and files, until the
   * function that this returns is called. It shows the node the account. It resumes after a broken
   * connection, without the blocks that were finalized meanwhile.
   */
  async subscribeEvents(
    owner: string,
    listener: (events: Events) => void,
  ): Promise<() => Promise<void>> {
    const id = await this.#provider.subscribe(
      "tacet_events",
      "tacet_subscribeEvents",
      [owner],
      (error, events) =>
        listener(error ? { error: { code: 0, message: error.message } } : (events as Events)),
    );
    return async () =>
      void (await this.#provider.unsubscribe("tacet_events", "tacet_unsubscribeEvents", id));
  }
}
