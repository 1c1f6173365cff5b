"""The gateway's operations, through boto3. e2e/tests/e2e/gateway.rs runs this against a real node.

The checks run side by side, each under keys of its own, so that their writes share blocks.
"""

import base64
import datetime
import hashlib
import os
import random
import urllib.error
import urllib.request
import zlib
from concurrent.futures import ThreadPoolExecutor

import boto3
from botocore.config import Config
from botocore.exceptions import ClientError

MIB = 1 << 20
BUCKET = {"Bucket": "things"}
ODD_KEYS = [
    "odd/a",
    "odd/a/b",
    "odd/a//b",
    "odd/a/",
    "../x",
    "/root",
    "odd/./c",
    "odd/" + "n" * 300,
]


def connect(secret=None, **settings):
    config = Config(retries={"max_attempts": 0}, read_timeout=600, max_pool_connections=64)
    keys = secret and {
        "aws_access_key_id": os.environ["AWS_ACCESS_KEY_ID"],
        "aws_secret_access_key": secret,
    }
    return boto3.client("s3", config=config.merge(Config(**settings)), **(keys or {}))


s3, signer, stranger = connect(), connect(signature_version="s3v4"), connect("another secret")


def refused(code, operation, **request):
    try:
        operation(**{**BUCKET, **request})
    except ClientError as error:
        assert error.response["Error"]["Code"] == code, error.response
    else:
        raise AssertionError(f"{request.keys()} was not refused with {code}")


def at_once(work, items):
    with ThreadPoolExecutor(64) as pool:
        return list(pool.map(work, items))


def put(key, body=b"", **request):
    return s3.put_object(**BUCKET, Key=key, Body=body, **request)


def get(key, **request):
    return s3.get_object(**{**BUCKET, **request}, Key=key)["Body"].read()


def base64_of(digest):
    return base64.b64encode(digest).decode()


def crc32(body):
    return base64_of(zlib.crc32(body).to_bytes(4, "big"))


def noise(seed, length):
    return random.Random(seed).randbytes(length)


def check_metadata_ranges_and_conditions():
    body = noise(1, 300_000)
    kept = {"ContentType": "text/x-note", "CacheControl": "no-store", "Metadata": {"mtime": "12.5"}}
    etag = put("note", body, **kept)["ETag"]
    assert etag == f'"{hashlib.md5(body).hexdigest()}"'
    head = s3.head_object(**BUCKET, Key="note", ChecksumMode="ENABLED")
    assert {name: head[name] for name in kept} == kept
    assert (head["ContentLength"], head["ChecksumCRC32"]) == (len(body), crc32(body))
    for asked, part in {"0-0": body[:1], "70000-": body[70_000:], "-5": body[-5:]}.items():
        assert get("note", Range=f"bytes={asked}") == part
    assert get("note", IfMatch=etag) == body

    time, second = head["LastModified"], datetime.timedelta(seconds=1)
    refused("InvalidRange", s3.get_object, Key="note", Range="bytes=300000-")
    refused("PreconditionFailed", s3.get_object, Key="note", IfMatch='"other"')
    refused("PreconditionFailed", s3.get_object, Key="note", IfUnmodifiedSince=time - second)
    refused("304", s3.get_object, Key="note", IfNoneMatch=etag)
    refused("304", s3.get_object, Key="note", IfModifiedSince=time)
    refused("NoSuchKey", s3.get_object, Key="none")
    refused("NoSuchBucket", s3.get_object, Bucket="none", Key="note")


def check_that_a_body_must_be_what_its_request_says():
    other = {"ContentMD5": base64_of(bytes(16)), "ChecksumSHA256": base64_of(bytes(32))}
    other |= {name: "AAAAAA==" for name in ["ChecksumCRC32", "ChecksumCRC32C"]}
    other |= {"ChecksumCRC64NVME": base64_of(bytes(8)), "ChecksumSHA1": base64_of(bytes(20))}
    for name, value in other.items():
        refused("BadDigest", s3.put_object, Key="forged", Body=b"bytes", **{name: value})
    refused("InvalidDigest", s3.put_object, Key="forged", ContentMD5="short")
    refused("MetadataTooLarge", s3.put_object, Key="forged", Metadata={"long": "x" * 9000})
    refused("404", s3.head_object, Key="forged")


def check_that_one_of_many_conditional_writes_wins():
    def claim(number):
        try:
            return put("lock", b"%d" % number, IfNoneMatch="*")["ETag"]
        except ClientError as error:
            assert error.response["Error"]["Code"] == "PreconditionFailed"

    [etag] = filter(None, at_once(claim, range(8)))
    assert etag == f'"{hashlib.md5(get("lock")).hexdigest()}"'
    refused("PreconditionFailed", s3.put_object, Key="lock", IfMatch='"other"')
    refused("PreconditionFailed", s3.delete_object, Key="lock", IfMatch='"other"')
    refused("NoSuchKey", s3.put_object, Key="no lock", IfMatch=etag)
    s3.delete_object(**BUCKET, Key="lock", IfMatch=put("lock", b"next", IfMatch=etag)["ETag"])
    refused("NoSuchKey", s3.get_object, Key="lock")


def check_odd_keys():
    at_once(lambda key: put(key, key.encode()), ODD_KEYS)
    assert [get(key).decode() for key in ODD_KEYS] == ODD_KEYS
    listed = s3.list_objects_v2(**BUCKET, Prefix="odd/")["Contents"]
    assert [it["Key"] for it in listed] == sorted(it for it in ODD_KEYS if it.startswith("odd/"))


def check_listings_and_deleting_many():
    keys = ["list/" + it for it in ["a b+%", "a.txt", "a/1", "a/2", "b/1/x", "c\x01", "é"]]
    at_once(put, keys)
    for listing in ["list_objects", "list_objects_v2"]:
        request = {**BUCKET, "Prefix": "list/", "PaginationConfig": {"PageSize": 2}}
        pages = s3.get_paginator(listing).paginate(**request)
        assert list(pages.search("Contents[].Key")) == keys
        pages = s3.get_paginator(listing).paginate(**request, Delimiter="/").build_full_result()
        assert [it["Key"] for it in pages["Contents"]] == keys[:2] + keys[5:]
        assert [it["Prefix"] for it in pages["CommonPrefixes"]] == ["list/a/", "list/b/"]

    doomed = [{"Key": keys[0], "ETag": '"other"'}, {"Key": keys[4]}, {"Key": "list/none"}]
    outcome = s3.delete_objects(**BUCKET, Delete={"Objects": doomed})
    assert (len(outcome["Deleted"]), outcome["Errors"][0]["Key"]) == (2, keys[0])
    left = s3.list_object_versions(**BUCKET, Prefix="list/")["Versions"]
    assert [it["Key"] for it in left] == keys[:4] + keys[5:]


def check_multipart_uploads_and_copies_of_parts():
    parts, target = [noise(2, 5 * MIB), b"the end"], {**BUCKET, "Key": "film"}
    kind = {"ChecksumAlgorithm": "CRC32", "ChecksumType": "FULL_OBJECT"}
    begun = s3.create_multipart_upload(**target, ContentType="video/mp4", **kind)
    upload = {**target, "UploadId": begun["UploadId"]}

    def send(number, body):
        etag = s3.upload_part(**upload, PartNumber=number, Body=body)["ETag"]
        return {"PartNumber": number, "ETag": etag}

    send(2, b"replaced")
    short, first, last = send(1, b"short"), send(2, parts[0]), send(9, parts[1])
    assert [it["Size"] for it in s3.list_parts(**upload)["Parts"]] == [5, 5 * MIB, 7]
    for code, listed, claim in [
        ("EntityTooSmall", [short, last], {}),
        ("InvalidPartOrder", [last, first], {}),
        ("InvalidPart", [first, {**last, "ETag": short["ETag"]}], {}),
        ("InvalidPart", [first, {**last, "PartNumber": 8}], {}),
        ("InvalidPart", [first, {**last, "ChecksumCRC32": crc32(b"")}], {}),
        ("BadDigest", [first, last], {"ChecksumCRC32": crc32(b"")}),
        ("InvalidRequest", [first, last], {"MpuObjectSize": 1}),
    ]:
        complete = s3.complete_multipart_upload
        refused(code, complete, **upload, MultipartUpload={"Parts": listed}, **claim)
    refused("404", s3.head_object, Key="film")

    whole, md5s = b"".join(parts), b"".join(hashlib.md5(it).digest() for it in parts)
    # A client that has missed the answer asks again, while the first is running and after it.
    once = {**upload, "MultipartUpload": {"Parts": [first, last]}, "IfNoneMatch": "*"}
    answers = at_once(lambda _: s3.complete_multipart_upload(**once), range(2))
    for made in [*answers, s3.complete_multipart_upload(**once)]:
        assert made["ETag"] == f'"{hashlib.md5(md5s).hexdigest()}-2"'
        assert made["ChecksumCRC32"] == crc32(whole)
    assert (get("film"), get("film", PartNumber=2)) == (whole, parts[1])
    told = s3.get_object_attributes(**target, ObjectAttributes=["ETag", "ObjectParts"])
    assert [it["ChecksumCRC32"] for it in told["ObjectParts"]["Parts"]] == list(map(crc32, parts))
    assert told["ETag"] == made["ETag"].strip('"')

    upload = {**BUCKET, "Key": "clip"}
    upload["UploadId"] = s3.create_multipart_upload(**upload)["UploadId"]
    source = {"CopySource": "things/film", "CopySourceRange": "bytes=10-99"}
    etag = s3.upload_part_copy(**upload, PartNumber=1, **source)["CopyPartResult"]["ETag"]
    s3.complete_multipart_upload(
        **upload, MultipartUpload={"Parts": [{"PartNumber": 1, "ETag": etag}]}
    )
    assert get("clip") == whole[10:100]


def check_listing_and_aborting_uploads():
    keys = ["open/a", "open/a", "open/a", "open/b"]
    begun = [(key, s3.create_multipart_upload(**BUCKET, Key=key)["UploadId"]) for key in keys]
    paginator = s3.get_paginator("list_multipart_uploads")
    pages = paginator.paginate(**BUCKET, Prefix="open/", PaginationConfig={"PageSize": 2})
    assert [(it["Key"], it["UploadId"]) for it in pages.search("Uploads")] == sorted(begun)
    refused("NoSuchUpload", s3.list_parts, Key="open/b", UploadId=begun[0][1])
    for key, upload in begun:
        s3.abort_multipart_upload(**BUCKET, Key=key, UploadId=upload)
        refused("NoSuchUpload", s3.upload_part, Key=key, UploadId=upload, PartNumber=1)
    assert "Uploads" not in s3.list_multipart_uploads(**BUCKET, Prefix="open/")


def check_copies_and_buckets():
    body, source = noise(3, 100_000), {"CopySource": "things/original"}
    etag = put("original", body, Metadata={"of": "original"})["ETag"]
    assert s3.copy_object(**BUCKET, Key="copy", **source)["CopyObjectResult"]["ETag"] == etag
    assert s3.head_object(**BUCKET, Key="copy")["Metadata"] == {"of": "original"}
    refused("InvalidRequest", s3.copy_object, Key="original", **source)
    refused("PreconditionFailed", s3.copy_object, Key="copy", CopySourceIfNoneMatch=etag, **source)

    other = {"Bucket": "other"}
    s3.create_bucket(**other)
    s3.copy_object(**other, Key="copy", MetadataDirective="REPLACE", **source)
    assert (get("copy", **other), s3.head_object(**other, Key="copy")["Metadata"]) == (body, {})
    s3.create_bucket(**other)
    assert [it["Name"] for it in s3.list_buckets()["Buckets"]] == ["other", "things"]
    refused("BucketNotEmpty", s3.delete_bucket, **other)
    s3.delete_object(**other, Key="copy")
    s3.delete_bucket(**other)
    refused("404", s3.head_bucket, **other)
    refused("NoSuchBucket", s3.put_object, **other, Key="copy")
    refused("BucketAlreadyExists", s3.create_bucket, Bucket="a-file")
    refused("BucketAlreadyExists", s3.create_bucket, Bucket="published")


def check_signatures():
    def send(url, **request):
        try:
            return urllib.request.urlopen(urllib.request.Request(url, **request)).read()
        except urllib.error.HTTPError as error:
            return error.code

    def sign(operation, **lasting):
        return signer.generate_presigned_url(operation, {**BUCKET, "Key": "signed"}, **lasting)

    assert send(sign("put_object"), method="PUT", data=b"by URL") == b""
    for forged in [{}, {"Authorization": "SignedHeaders=x-amz-copy-source"}]:
        headers = {"x-amz-copy-source": "things/note", **forged}
        assert send(sign("put_object"), method="PUT", data=b"", headers=headers) in [400, 403]
    url = sign("get_object")
    assert send(url) == b"by URL"
    forged = [url.replace("/signed", "/note"), url[:-4] + "0000", url.split("?")[0]]
    assert [send(it) for it in forged] + [send(url, method="DELETE")] == [403] * 4
    assert send(sign("get_object", ExpiresIn=-1)) in [400, 403]
    refused("SignatureDoesNotMatch", stranger.get_object, Key="signed")


def check_that_what_is_not_built_is_refused():
    for operation in [s3.get_bucket_versioning, s3.get_bucket_policy, s3.get_bucket_acl]:
        refused("NotImplemented", operation)
    for wish in [
        {"ACL": "public-read"},
        {"ServerSideEncryption": "AES256"},
        {"Tagging": "a=b"},
        {"StorageClass": "GLACIER"},
        {"ObjectLockLegalHoldStatus": "ON"},
    ]:
        refused("NotImplemented", s3.put_object, Key="wish", **wish)
    refused("NotImplemented", s3.delete_object, Key="note", VersionId="1")
    refused("404", s3.head_object, Key="wish")


if __name__ == "__main__":
    s3.create_bucket(**BUCKET)
    checks = [it for name, it in globals().items() if name.startswith("check_")]
    at_once(lambda check: check(), checks)
    print(len(checks), "checks passed")
