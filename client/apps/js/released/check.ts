/**
 * Fails to compile if a program that was written against `api.ts` could stop compiling. Exports,
 * methods, fields of results, optional inputs and error codes may be added.
 */

import type * as Now from "../src/index.js";
import type * as Old from "./api.js";

/** Types that are not this package's own, so their members are not compared one by one. */
type Foreign = string | number | boolean | null | undefined | Uint8Array | Blob | URL | AbortSignal;

/** Every path into a type, as nested pairs of a key and what it holds. */
type Paths<T> = T extends Foreign | Old.Account | ((...args: never) => unknown)
  ? T
  : T extends unknown[]
    ? Paths<T[number]>[]
    : { [Key in keyof T]-?: [Key, Paths<T[Key]>] }[keyof T];

/** `true`, or else a pair that makes the compiler's message show both types. */
type Fits<From, To> = [From] extends [To] ? true : [From, To];

/** Assignability alone would overlook a lost optional field, or a lost member of a union. */
type Keeps<N, O> = Fits<Paths<O>, Paths<N>>;

/** What a program passes in: each value that was accepted still is. */
type Input<N, O> = Fits<O, N> | Keeps<N, O>;

/** What a program gets back: it still has every field, and no value that is new to the program. */
type Output<N, O> = Fits<N, O> | Keeps<N, O>;

type Callable = (...args: never) => unknown;

/** The parameters are compared apart, since TypeScript lets those of a method narrow. */
type Call<N extends Callable, O extends Callable> =
  | Input<Parameters<N>, Parameters<O>>
  | Fits<ReturnType<N>, ReturnType<O>>
  | Keeps<Awaited<ReturnType<N>>, Awaited<ReturnType<O>>>;

type Holds<Check extends true> = Check;

type Method<Name extends "disconnect" | "get" | "versions" | "putPublic" | "subscribeEvents"> =
  Call<Now.Tacet[Name], Old.Tacet[Name]>;

type Query = keyof Old.Methods;

// Only a value's generic method can be given a type argument.
export declare const now: Now.Tacet, old: Old.Tacet;

export type Released = [
  Holds<Fits<keyof typeof Old, keyof typeof Now>>,
  Holds<Fits<typeof Now.definitions, typeof Old.definitions>>,

  Holds<Input<Parameters<typeof Now.Tacet.connect>, Parameters<typeof Old.Tacet.connect>>>,
  Holds<Fits<ReturnType<typeof Now.Tacet.connect>, Promise<Now.Tacet>>>,
  Holds<Fits<Now.Tacet["api"], Old.Tacet["api"]>>,
  Holds<Method<"disconnect">>,
  Holds<Method<"get">>,
  Holds<Method<"versions">>,
  Holds<Method<"putPublic">>,
  Holds<Method<"subscribeEvents">>,
  Holds<{ [Name in Query]: Call<Now.Methods[Name], Old.Methods[Name]> }[Query]>,
  Holds<{ [Name in Query]: Call<typeof now.rpc<Name>, typeof old.rpc<Name>> }[Query]>,

  Holds<
    Input<
      ConstructorParameters<typeof Now.TacetError>,
      ConstructorParameters<typeof Old.TacetError>
    >
  >,
  Holds<Fits<Now.TacetError, Error & { name: "TacetError"; code: Now.ErrorCode }>>,
  Holds<Input<Now.TacetError["code"], Old.ErrorCode>>,
  Holds<Input<Now.ErrorCode, Old.ErrorCode>>,

  Holds<Input<Now.Account, Old.Account>>,
  Holds<Input<Now.ConnectOptions, Old.ConnectOptions>>,
  Holds<Input<Now.GetOptions, Old.GetOptions>>,
  Holds<Input<Now.PutOptions, Old.PutOptions>>,
  Holds<Input<Now.Watched, Old.Watched>>,
  Holds<Input<Now.Hex, Old.Hex>>,
  Holds<Input<Now.Amount, Old.Amount>>,

  Holds<Output<Now.Progress, Old.Progress>>,
  Holds<Output<Now.Report, Old.Report>>,
  Holds<Output<Now.Entry, Old.Entry>>,
  Holds<Output<Now.Read, Old.Read>>,
  Holds<Output<Now.Listed, Old.Listed>>,
  Holds<Output<Now.Stored, Old.Stored>>,
  Holds<Output<Now.Hex, Old.Hex>>,
  Holds<Output<Now.Amount, Old.Amount>>,
  Holds<Output<Now.Block, Old.Block>>,
  Holds<Output<Now.At<{ a: 1 }>, Old.At<{ a: 1 }>>>,
  Holds<Output<Now.Page<"item">, Old.Page<"item">>>,
  Holds<Output<Now.Page<"item", "cursor">, Old.Page<"item", "cursor">>>,
  Holds<Output<Now.ChainParameters, Old.ChainParameters>>,
  Holds<Output<Now.Pool, Old.Pool>>,
  Holds<Output<Now.Marks, Old.Marks>>,
  Holds<Output<Now.Miner, Old.Miner>>,
  Holds<Output<Now.Audit, Old.Audit>>,
  Holds<Output<Now.Audits, Old.Audits>>,
  Holds<Output<Now.Quote, Old.Quote>>,
  Holds<Output<Now.TreeNode, Old.TreeNode>>,
  Holds<Output<Now.Forest, Old.Forest>>,
  Holds<Output<Now.Leaf, Old.Leaf>>,
  Holds<Output<Now.FileEntry, Old.FileEntry>>,
  Holds<Output<Now.VersionId, Old.VersionId>>,
  Holds<Output<Now.Version, Old.Version>>,
  Holds<Output<Now.AccountEvent, Old.AccountEvent>>,
  Holds<Output<Now.Events, Old.Events>>,
];
