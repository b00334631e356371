<?xml version="1.0" encoding="UTF-8"?>
<!-- The templates that bondtape uses when it is given none. They hold only the fields that it
     reads. The names are the exchange's; the ids and layouts are not, so its feed needs its file. -->
<templates xmlns="http://www.fixprotocol.org/ns/fast/td/1.1">
  <!-- Orders -->
  <template name="X-OLR-FOND" id="101">
    <uInt32 name="MsgSeqNum" id="34"/>
    <uInt64 name="SendingTime" id="52"/>
    <sequence name="GroupMDEntries">
      <length name="NoMDEntries" id="268"/>
      <string name="Symbol" id="55" presence="optional"><copy/></string>
      <string name="TradingSessionID" id="336" presence="optional"><copy/></string>
      <uInt32 name="RptSeq" id="83"><increment/></uInt32>
      <uInt32 name="MDEntryTime" id="273" presence="optional"><copy/></uInt32>
      <uInt32 name="OrigTime" id="9412" presence="optional"><copy/></uInt32>
      <uInt32 name="MDUpdateAction" id="279"><copy/></uInt32>
      <string name="TradingSessionSubID" id="625" presence="optional"><copy/></string>
      <string name="MDEntryType" id="269"><copy/></string>
      <string name="MDEntryID" id="278" presence="optional"/>
      <decimal name="MDEntryPx" id="270" presence="optional"><copy/></decimal>
      <decimal name="MDEntrySize" id="271" presence="optional"/>
    </sequence>
  </template>

  <!-- Trades -->
  <template name="X-TLR-FOND" id="102">
    <uInt32 name="MsgSeqNum" id="34"/>
    <uInt64 name="SendingTime" id="52"/>
    <sequence name="GroupMDEntries">
      <length name="NoMDEntries" id="268"/>
      <string name="Symbol" id="55" presence="optional"><copy/></string>
      <string name="TradingSessionID" id="336" presence="optional"><copy/></string>
      <uInt32 name="RptSeq" id="83"><increment/></uInt32>
      <uInt32 name="MDEntryTime" id="273" presence="optional"><copy/></uInt32>
      <uInt32 name="OrigTime" id="9412" presence="optional"><copy/></uInt32>
      <uInt32 name="MDUpdateAction" id="279"><copy/></uInt32>
      <string name="TradingSessionSubID" id="625" presence="optional"><copy/></string>
      <string name="MDEntryType" id="269"><copy/></string>
      <string name="MDEntryID" id="278" presence="optional"/>
      <decimal name="MDEntryPx" id="270" presence="optional"><copy/></decimal>
      <decimal name="MDEntrySize" id="271" presence="optional"/>
      <decimal name="TradeValue" id="6143" presence="optional"/>
    </sequence>
  </template>

  <!-- Part of one book's snapshot -->
  <template name="W-OLS-FOND" id="103">
    <uInt32 name="MsgSeqNum" id="34"/>
    <uInt64 name="SendingTime" id="52"/>
    <string name="Symbol" id="55"/>
    <string name="TradingSessionID" id="336"/>
    <uInt32 name="RptSeq" id="83"/>
    <uInt32 name="LastMsgSeqNumProcessed" id="369"/>
    <uInt32 name="RouteFirst" id="7944"/>
    <uInt32 name="LastFragment" id="893"/>
    <sequence name="GroupMDEntries">
      <length name="NoMDEntries" id="268"/>
      <string name="TradingSessionSubID" id="625" presence="optional"><copy/></string>
      <string name="MDEntryType" id="269"><copy/></string>
      <string name="MDEntryID" id="278" presence="optional"/>
      <decimal name="MDEntryPx" id="270" presence="optional"><copy/></decimal>
      <decimal name="MDEntrySize" id="271" presence="optional"/>
    </sequence>
  </template>

  <!-- Part of one bond's trades of the day -->
  <template name="W-TLS-FOND" id="104">
    <uInt32 name="MsgSeqNum" id="34"/>
    <uInt64 name="SendingTime" id="52"/>
    <string name="Symbol" id="55"/>
    <string name="TradingSessionID" id="336"/>
    <uInt32 name="RptSeq" id="83"/>
    <uInt32 name="LastMsgSeqNumProcessed" id="369"/>
    <uInt32 name="RouteFirst" id="7944"/>
    <uInt32 name="LastFragment" id="893"/>
    <sequence name="GroupMDEntries">
      <length name="NoMDEntries" id="268"/>
      <uInt32 name="MDEntryDate" id="272" presence="optional"><copy/></uInt32>
      <uInt32 name="MDEntryTime" id="273" presence="optional"><copy/></uInt32>
      <uInt32 name="OrigTime" id="9412" presence="optional"><copy/></uInt32>
      <string name="MDEntryType" id="269"><copy/></string>
      <string name="MDEntryID" id="278" presence="optional"/>
      <decimal name="MDEntryPx" id="270" presence="optional"><copy/></decimal>
      <decimal name="MDEntrySize" id="271" presence="optional"/>
      <decimal name="TradeValue" id="6143" presence="optional"/>
    </sequence>
  </template>

  <!-- A bond's trading status -->
  <template name="f" id="105">
    <uInt32 name="MsgSeqNum" id="34"/>
    <uInt64 name="SendingTime" id="52"/>
    <string name="Symbol" id="55"/>
    <string name="TradingSessionID" id="336"/>
    <int32 name="SecurityTradingStatus" id="326"/>
  </template>

  <!-- A session's status -->
  <template name="h" id="106">
    <uInt32 name="MsgSeqNum" id="34"/>
    <uInt64 name="SendingTime" id="52"/>
    <int32 name="TradSesStatus" id="340"/>
    <string name="TradingSessionID" id="336" presence="optional"/>
  </template>

  <!-- A heartbeat -->
  <template name="0" id="107">
    <uInt32 name="MsgSeqNum" id="34"/>
    <uInt64 name="SendingTime" id="52"/>
  </template>
</templates>
